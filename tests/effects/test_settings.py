"""How deviations are made random, and what is refused."""

import warnings

import pytest

import sca
from sca.advice.problem import stock_problem
from sca.cli import main
from sca.formats.native.writer import native_files
from sca.formats.results import write_results
from sca.model.checks import check
from tests.effects.stocks import recruiting, varying
from tests.models import small, with_deviations


def marked(model, mask):
    table = stock_problem(model).parameters
    return [x for x, on in zip(table.names, getattr(table, mask) & table.free, strict=True) if on]


def test_one_word_integrates_the_deviations_and_estimates_their_variance():
    model = with_deviations().set(random=True)
    assert marked(model, "variances") == ["recruitment.sigma"]
    assert marked(model, "random") == [f"recruitment.deviations.{y}" for y in range(2001, 2019)]
    assert len(marked(model.peel(3), "random")) == 15
    assert not stock_problem(with_deviations()).parameters.integrated.any()


def test_a_variance_that_is_set_is_fixed_and_stays_so_in_a_file(tmp_path):
    for model in (with_deviations().set(random=True, sigma=0.3), recruiting().set(sigma=0.3)):
        write_results(tmp_path, native_files(check(model)))
        again = sca.load(tmp_path / "model.toml")
        assert again.recruitment.sigma.value == 0.3 and again.recruitment.deviations.random
        assert marked(again, "variances") == []


def test_with_random_frees_the_variances_of_what_it_names():
    model = varying().with_random("trawl", "natural_mortality")
    assert {name.rpartition("deviations.")[2] for name in marked(model, "variances")} == {
        *("recruitment.sigma", "recruitment.autocorrelation", "sd", "autocorrelation"),
        *("sd.1", "year_correlation", "bin_correlation"),
    }
    with pytest.raises(sca.InputError, match="'recruitment' has no deviations"):
        small().with_random("recruitment")


def test_the_devices_of_a_penalty_are_set_aside_with_one_warning():
    model = with_deviations().set(
        {"sum": "zero", "bias_ramp.maximum": 0.8, "likelihood.weights.recruitment": 0.5}
    )
    with pytest.warns(sca.InputWarning, match=r"\.sum, .*\.bias_ramp, .*weights\.recruitment\."):
        random = model.with_random("recruitment")
    with warnings.catch_warnings(action="error"):
        found = stock_problem(random)
    assert found.shape == stock_problem(with_deviations().set(random=True)).shape
    assert set(found.arrays.recruitment.bias) == {0, 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"random_walk": True}, "needs `random = true`"),
        ({"random": True, "random_walk": True, "autocorrelation": 0.5}, "no place in a random"),
        ({"random": True, "deviations.fixed": list(range(2001, 2019))}, "all these .* are fixed"),
        ({"random": True, "sigma": {"start": 0, "bounds": [0, 1]}}, "must be above zero"),
        ({"random": True, "sigma": {"value": 0.1, "offset_from": "regime"}}, "be an offset"),
        ({"random": "yes"}, "true or false"),
        (
            {
                "recruitment.deviations.random": True,
                "female.m.deviations": {"first_year": 2001, "last_year": 2005}
                | {"sd": "recruitment.sigma"},
            },
            "must then be random too",
        ),
        (
            {
                "trawl.age_deviations": {"sd": [0.1], "random": True}
                | {"bins": {age: {"first_year": 1800, "last_year": 2020} for age in range(10)}}
            },
            "the limit is 2,000",
        ),
    ],
)
def test_what_has_no_proper_density_is_refused(changes, message):
    with pytest.raises(sca.InputError, match=message):
        check(with_deviations().set(changes))


@pytest.mark.parametrize("fixed", [[], ["--set", "SR_sigmaR=0.5"]])
def test_one_option_makes_an_ss3_model_random(shared, tmp_path, fixed):
    command = ["convert", str(shared / "ss3/models/Simple"), "--out", str(tmp_path)]
    with pytest.raises(SystemExit) as end:
        main([*command, "--random", "recruitment", *fixed])
    assert not end.value.code
    model = sca.load(tmp_path / "model.toml")
    assert len(marked(model, "random")) == 41
    assert marked(model, "variances") == ([] if fixed else ["recruitment.sigma"])
    assert model.recruitment.sigma.number == (0.5 if fixed else 0.6)
