"""Process error, assessments, failures, and replicates as a batch."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sca
from sca._runtime.programs import compile_count
from sca.management import refits, replicate
from sca.plots import style
from tests.advice.stocks import true_model
from tests.management.loops import LAST, SLOT, YEARS, loop, true_fit, under
from tests.models import LOG_R0, truth

F = {"f": {"f": "f_spr"}}


def lag_one(x):
    return np.corrcoef(x[:, 1:].ravel(), x[:, :-1].ravel())[0, 1]


def logs(series):
    return np.log(series.to_numpy()).reshape(-1, YEARS)


def test_recruitment_and_implementation_errors_have_a_mean_of_one_and_are_shared_by_rules():
    rules = {"none": {"f": 0}, "quota": {"catch": 50}}
    options = {"sigma": 0.5, "autocorrelation": 0.4, "implementation_sd": 0.1, "replicates": 8}
    result = loop(rules, true_fit(steepness=1.0), **options)
    deviations = logs(under(result, "none")["recruits"]) - LOG_R0
    assert np.allclose(deviations, logs(under(result, "quota")["recruits"]) - LOG_R0)
    assert deviations.mean() == pytest.approx(-0.125, abs=0.06)
    assert [deviations.std(), lag_one(deviations)] == pytest.approx([0.5, 0.4], abs=0.06)
    taken = under(result, "quota")["landings"] / 50
    assert [taken.mean(), logs(taken).std()] == pytest.approx([1, 0.1], abs=0.01)


def test_a_noisy_estimate_errs_as_it_is_told_to_and_so_does_f():
    options = {"estimate_sd": 0.15, "estimate_autocorrelation": 0.5, "every": 1, "replicates": 4}
    years = loop({"f": {"f": 0.02}}, estimate="noisy", **options).timeseries
    errors = logs(years["estimated_ssb"] / years["ssb"])
    assert errors.std() == pytest.approx(0.15, abs=0.02)
    assert lag_one(errors) == pytest.approx(0.5, abs=0.1)
    assert np.allclose(logs(years["f"] / 0.02), errors, atol=0.01)


def test_a_function_is_shown_the_index_up_to_the_year_before():
    seen = {}

    def watch(status):
        if status.year in (2021, 2060, LAST):
            seen[status.year] = status.index
        return {"f": "recent" if status.year < 2100 else 0}

    loop({"watch": watch})
    assert [index["year"].max() for index in seen.values()] == [2020, 2059, 2099]  # then it is shut
    pd.testing.assert_frame_equal(seen[LAST].iloc[:59], seen[2060])
    assert np.log(seen[LAST]["value"].iloc[40:]).std() == pytest.approx(0.1, abs=0.03)


def posterior(log_r0=LOG_R0, ssb=None):
    """One draw, of the true stock."""
    table = true_fit().optimum.parameters
    values = {
        name: x for name, x, free in zip(table.names, table.values, table.free, strict=True) if free
    }
    values["recruitment.curve.log_r0"] = log_r0
    data = {name: (("chain", "draw"), [[x]]) for name, x in values.items()}
    data["ssb"] = ("chain", "draw", "year"), [[truth()["ssb"] if ssb is None else ssb]]
    return {"posterior": xr.Dataset(data, attrs={"format": 1, "n_parameters": len(values)})}


def test_refits_find_the_true_stock_under_quotas_by_sex_and_size_limits():
    rules = {
        "by sex": {"catch": {"trawl": {"female": 20, "male": 150}}},
        "slot": {"f": 0.3, "size_limit": SLOT},
    }
    wrong = true_fit(**{"log_r0.start": LOG_R0 + 0.1})
    result = loop(rules, wrong, estimate="refit", every=33, posterior=posterior())
    years = result.timeseries
    error = abs(years["estimated_ssb"] / years["ssb"] - 1)
    assert error[years["year"] < 2054].min() > 0.1
    assert error[years["year"] >= 2054].max() < 0.03
    assert result.refits["year"].tolist() == [2054, 2087, 2120] * 2
    assert result.table["failed_refits"].tolist() == [0, 0]


def test_a_posterior_of_another_model_is_refused():
    with pytest.raises(sca.InputError, match="its spawning output is not this one's"):
        loop(F, posterior=posterior(LOG_R0 + 0.01))
    with pytest.raises(sca.InputError, match="only one estimates"):
        loop(F, true_fit(log_r0=LOG_R0), posterior=posterior())


def test_nothing_is_compiled_as_years_are_added_and_workers_change_nothing(monkeypatch):
    counts, refit = [], replicate.refit

    def counting(*args):
        found = yield from refit(*args)
        counts.append(compile_count())
        return found

    monkeypatch.setattr(replicate, "refit", counting)
    options = {"estimate": "refit", "every": 30, "sigma": 0.3, "seed": 5}
    one = loop(F, replicates=1, workers=1, **options)
    many = loop(F, replicates=2, workers=3, **options)
    assert len(counts) == 18
    assert compile_count() == counts[0]
    pd.testing.assert_frame_equal(one.timeseries, many.timeseries[:YEARS], check_exact=True)
    first, second = many.timeseries["ssb"].to_numpy().reshape(2, -1)
    assert not np.allclose(first, second, rtol=0.01)


def test_failures_are_counted_and_told(monkeypatch, tmp_path):
    def fragile(status):
        return {"f": 0.1 if status.year < 2030 else 1 / 0}

    monkeypatch.setattr(refits, "TOLERANCE", 0)
    result = loop({"<b>$f": {"f": "f_spr"}, "fragile": fragile}, estimate="refit", every=90)
    counts = result.table[["replicates", "failed_replicates", "refits", "failed_refits"]]
    assert counts.to_numpy().tolist() == [[1, 0, 1, 1], [1, 1, 0, 0]]
    assert np.isnan(result.table.loc["fragile", "risk"])
    # The first assessment, which is exact, has stood.
    assert np.allclose(result.timeseries["estimated_ssb"], result.timeseries["ssb"])
    result.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["failed_refits"], summary["failed_replicates"]) == (1, 1)
    assert "ZeroDivisionError" in summary["warnings"][0]
    assert "1 of 1 refits failed" in summary["warnings"][1]
    legend = result.plot(ax=style.offscreen()).get_legend().get_texts()
    assert [x.get_text() for x in legend] == [
        r"<b>\$f (1 refits failed)",
        "fragile (1 replicates failed)",
    ]
    (line,) = sca.plots.futures(result, "ssb", style.offscreen()).lines
    assert np.allclose(line.get_ydata(), result.timeseries["ssb"])


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        ({"f": -1}, {}, "r.f must be zero or more"),
        ({"f": "fmsy"}, {}, "did you mean 'f_msy'"),
        ({"quota": 1}, {}, "r.quota is not a known key"),
        ({"catch": {"trawls": 1}}, {}, "did you mean 'trawl'"),
        ({"catch": {"trawl": {"female": 1}}}, {}, "needs `female` and `male`"),
        ({"catch": 1, "f": 0.1}, {}, "is a total"),
        ({"ramp": {}}, {}, "needs an `f` or a `catch`"),
        ({"f": 0.1, "ramp": {"threshold": 0.1}}, {}, "must be above `cutoff`"),
        ({"escapement_of": "ssb0"}, {}, "needs an `escapement`"),
        ({"size_limit": {"minimum": 400}}, {}, "the last length bin, 85 cm"),
        ({"size_limit": {"release_mortality": 10}}, {}, "from 0 to 1"),
        ({"function": print, "f": 0.1}, {}, "not read beside `function`"),
        (0.2, {}, "is not a rule"),
        ({}, {"years": 10**6}, "years must be from 1 to 1,000"),
        ({}, {"replicates": 2.5}, "whole number"),
        ({}, {"years": 1000, "replicates": 10**4}, "past the limit"),
        ({}, {"estimate": "noise"}, "did you mean 'noisy'"),
        ({}, {"estimate_sd": 0.3}, "estimate_sd is not read"),
        ({}, {"sampling": (1990, 2020)}, "from 2001 to 2020"),
        ({}, {"sigma": float("nan")}, "finite"),
        ({}, {"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_refused_before_any_fit(rule, options, message):
    before = compile_count()
    with pytest.raises(sca.InputError, match=message):
        sca.closed_loop(true_model(), {"r": rule}, **options)
    assert compile_count() == before


def test_a_function_that_returns_nonsense_is_refused_at_once():
    with pytest.raises(sca.InputError, match="'r': a rule's function must return a dict"):
        loop({"r": lambda status: 0.1})


def test_faults_in_a_file_of_rules_name_their_lines(tmp_path):
    (path := tmp_path / "rules.toml").write_text(
        "[a]\nf = 0.1\n[b]\ncatch.net = 5\n[c]\nbuffer = 'x'"
    )
    with pytest.raises(sca.InputError, match=r"(?s)line 4: b.catch.net .*line 6: c.buffer"):
        sca.closed_loop(true_model(), path)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["device", "dask"])
def test_every_back_end_gives_the_same_futures(backend):
    options = {"estimate": "refit", "every": 40, "sigma": 0.3, "replicates": 2}
    expected, found = loop(F, **options), loop(F, backend=backend, workers=1, **options)
    pd.testing.assert_frame_equal(found.timeseries, expected.timeseries, rtol=1e-4)
    if backend == "device":  # which leaves the host only to check
        assert found.refits["evaluations"].sum() < expected.refits["evaluations"].sum()
