import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sca
from sca._runtime.programs import compile_count
from sca.advice.problem import stock_problem
from sca.inference.covariance import Covariance
from sca.inference.optimiser import Optimum
from sca.results.estimates import impossible_estimates, parameter_frame
from tests.models import LOG_R0, MIDPOINT, YEARS, small, tables, truth, with_deviations

TRUE = {"log_r0": LOG_R0, "trawl.width": 8, "longline.width": 8} | {
    f"{fleet}.midpoint": midpoint for fleet, midpoint in MIDPOINT.items()
}


def with_tables(model=None, **changed):
    return replace(model or small(), data=sca.Data(**(tables() | changed)))


def at_truth(model):
    return sca.evaluate(model.set({f"{name}.start": value for name, value in TRUE.items()}))


@pytest.fixture(scope="module")
def fit():
    return sca.fit(small())


def test_a_two_sex_two_fleet_model_from_dataframes_is_fitted_and_forecast(fit):
    assert fit.converged and fit.max_gradient < 1e-4
    estimates = fit.parameters.query("status == 'estimated'")
    true = [LOG_R0, MIDPOINT["trawl"], 8, MIDPOINT["longline"], 8]
    assert (abs(estimates["estimate"] - true) < 3 * estimates["se"]).all()
    series = fit.timeseries
    assert (abs(series["ssb"] - truth()["ssb"]) < 3 * series["ssb_se"]).all()
    assert (series["ssb_se"] < 0.1 * series["ssb"]).all()

    quota = {"trawl": {"female": 50, "male": 70}, "longline": 40}
    ahead = fit.forecast(years=5, catch=quota)
    assert list(ahead["year"]) == [2021, 2022, 2023, 2024, 2025]
    taken = ahead[["catch.trawl.female", "catch.trawl.male", "catch.longline"]]
    np.testing.assert_allclose(taken, [[50, 70, 40]] * 5, rtol=1e-6)


def test_the_true_values_give_the_stock_that_made_the_data():
    result = at_truth(small())
    assert result.ssb0 == pytest.approx(truth()["ssb0"], rel=1e-5)
    np.testing.assert_allclose(result.timeseries["ssb"], truth()["ssb"], rtol=1e-4)
    assert result.timeseries["ssb_se"].isna().all() and result.warnings == []


def test_the_components_sum_to_the_objective_and_the_fleets_to_the_components(fit):
    assert fit.likelihood.sum() == pytest.approx(fit.objective, abs=1e-9)
    by_fleet = fit.likelihood_by_fleet
    np.testing.assert_allclose(by_fleet.sum(), fit.likelihood[by_fleet.columns])
    assert by_fleet.loc["trawl", "index"] == by_fleet.loc["longline", "age"] == 0


def test_two_index_rows_for_one_year_both_count():
    index = tables()["index"]
    index.loc[5, "year"] = index.loc[4, "year"]
    with pytest.warns(sca.InputWarning, match="line 6: a second index value"):
        result = at_truth(with_tables(index=index))
    errors = np.log(index["value"] / truth()["vulnerable"][index["year"] - YEARS[0], 1])
    expected = np.sum(0.5 * ((errors - errors.mean()) / 0.1) ** 2 + np.log(0.1))
    assert result.likelihood["index"] == pytest.approx(expected, abs=1e-2)
    assert any("second index value" in note for note in result.warnings)


def test_a_fixed_value_outside_its_bounds_is_used_as_given():
    ssb0 = sca.evaluate(small().set(log_r0=13)).ssb0
    assert ssb0 == pytest.approx(truth()["ssb0"] * np.exp(13 - LOG_R0), rel=1e-5)


def test_empty_bins_and_an_empty_sample_leave_the_fit_finite():
    lengths = tables()["lengths"]
    lengths.loc[(lengths["year"] == 2004) & (lengths["fleet"] == "trawl"), "count"] = 0
    bare = small().set({f"{fleet}.lengths.added_constant": 0 for fleet in MIDPOINT})
    with pytest.warns(sca.InputWarning, match="'trawl' in 2004 is all zeros"):
        assert sca.fit(with_tables(bare, lengths=lengths)).converged


def test_a_parameter_that_the_data_do_not_determine_is_named_and_spoils_nothing(fit):
    loose = sca.fit(small().set({"sigma.start": 0.4}))  # there are no deviations
    assert any("do not determine recruitment.sigma" in note for note in loose.warnings)
    table = loose.parameters.set_index("name")
    assert table.loc["recruitment.sigma", "status"] == "not determined"
    np.testing.assert_allclose(table["se"], fit.parameters["se"], rtol=1e-4)
    np.testing.assert_allclose(loose.timeseries["ssb_se"], fit.timeseries["ssb_se"], rtol=1e-4)


def test_a_quantity_that_no_estimate_moves_has_an_error_of_zero():
    errors = sca.fit(small().set(log_r0=LOG_R0)).timeseries["ssb_se"]
    assert errors[0] == pytest.approx(0, abs=1e-9) and (errors[1:] > 1e-4).all()


def test_a_parameter_on_a_bound_and_a_catch_not_taken_are_reported():
    result = sca.fit(small().set({"log_r0.start": 6, "log_r0.bounds": [4, 6.2], "max_f": 1}))
    assert "on a bound" in list(result.parameters["status"])
    said = " ".join(result.warnings)
    assert "On a bound: recruitment.curve.log_r0" in said and "whole catch is not taken" in said


@pytest.mark.slow
def test_a_model_with_nothing_to_estimate_is_its_own_fit():
    fixed = small().set(TRUE)
    assert sca.fit(fixed, hessian=False).objective == pytest.approx(at_truth(small()).objective)


def test_a_fit_prints_its_state_and_keeps_a_name_as_text(fit):
    named = sca.Fit(fit.model.set(name="<b>=1+1$"), fit.problem, fit.optimum)
    assert f"Converged: objective {fit.objective:.3f}" in repr(named)
    assert "&lt;b&gt;=1+1$" in named._repr_html_() and "log_r0" in named._repr_html_()


def test_a_saved_fit_gives_the_same_answers_with_no_refit(fit, tmp_path):
    fit.save(tmp_path)
    compiled = compile_count()
    loaded = sca.load_fit(tmp_path)
    assert (loaded.objective, loaded.converged) == (fit.objective, True)
    pd.testing.assert_frame_equal(loaded.parameters, fit.parameters)
    pd.testing.assert_frame_equal(loaded.forecast(3, f=0.2), fit.forecast(3, f=0.2))
    assert compile_count() == compiled
    assert json.loads((tmp_path / "saved_fit" / "fit.json").read_text())["format"] == 1


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("fit.json", b'"format": 1', b'"format": 2', "format 1, not 2"),
        ("fit.json", b"log_r0", b"r0", "damaged"),
        ("matrices.npz", b"PK", b"", "damaged"),
        ("model.toml", b"steepness = 0.75", b"steepness = 0.5", "edited after the fit"),
        ("index.csv", b",0.1\n", b",0.2\n", "has changed since"),
    ],
)
def test_a_saved_fit_that_was_altered_is_refused(fit, tmp_path, file, old, new, message):
    fit.save(tmp_path)
    path = tmp_path / "saved_fit" / file
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(sca.InputError, match=message):
        sca.load_fit(tmp_path)


@pytest.mark.slow
def test_identical_sexes_are_one_sex_with_half_the_spawning_biomass():
    lengths = (
        tables()["lengths"].groupby(["year", "fleet", "length"], as_index=False)["count"].sum()
    )
    female, model = small().biology["female"], with_tables(lengths=lengths)
    one, two = (
        sca.Objective(replace(model, biology=dict.fromkeys(sexes, female)))
        for sexes in (["female"], ["female", "male"])
    )
    np.testing.assert_allclose(one({}), two({}), rtol=1e-10)
    np.testing.assert_allclose(two.series({})["ssb"], one.series({})["ssb"] / 2, rtol=1e-10)


@pytest.mark.slow
def test_one_fleet_takes_its_catch_by_sex():
    catch = tables()["catch"]
    trawl = catch[catch["fleet"] == "trawl"]
    shares = {"female": 0.3, "male": 0.7}
    by_sex = [trawl.assign(sex=sex, catch=trawl["catch"] * share) for sex, share in shares.items()]
    model = with_tables(catch=pd.concat([catch.drop(trawl.index), *by_sex]))
    result = sca.fit(model.set(iterations=7), hessian=False)
    assert result.converged
    taken = result.by_fleet.query("fleet == 'trawl'").groupby("sex")["retained_tonnes"].sum()
    for sex, share in shares.items():
        assert taken[sex] == pytest.approx(share * trawl["catch"].sum(), rel=1e-4)


def test_deviations_that_sum_to_zero_are_reported_less_their_mean():
    model = with_deviations().set({"deviations.sum": "zero", "2005.start": 0.9})
    problem = stock_problem(model)
    independent = np.eye(len(problem.parameters.free))[problem.parameters.free]
    optimum = Optimum(problem.parameters, 0, 0, covariance=Covariance(independent, independent[:0]))
    table = parameter_frame(model, problem, optimum, {}, {})
    deviations = table[table["name"].str.contains("deviations")]
    np.testing.assert_allclose(deviations["estimate"], 0.9 * (YEARS[:18] == 2005) - 0.9 / 18)
    np.testing.assert_allclose(deviations["se"], np.sqrt(1 - 1 / 18))


def test_an_estimate_that_means_nothing_is_warned_of():
    model = small().set({"steepness.start": 0.7})
    table = stock_problem(model).parameters
    values = np.where(np.char.endswith(table.names, "steepness"), 1.2, table.values)
    (said,) = impossible_estimates(model, Optimum(replace(table, values=values), 0, 0))
    assert "steepness must be above 0.2 and at most 1, not 1.2" in said
