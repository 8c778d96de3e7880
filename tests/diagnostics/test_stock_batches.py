"""Batches on stock models: the commands, peels, and the sturgeon against SS3's runs."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sca
import sca.cli
from benchmarks import sturgeon_tables
from sca._runtime.programs import compile_count
from sca.cli.batches import parse_range
from sca.diagnostics.stock import for_batch
from sca.diagnostics.subject import as_subject, fingerprint
from sca.formats.native.writer import native_files
from sca.formats.results import write_results
from sca.plots.style import offscreen
from tests.models import small, with_deviations

pytestmark = pytest.mark.filterwarnings("ignore::sca.InputWarning")


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    write_results(folder, native_files(small()))
    return folder / "model.toml"


def command(*words):
    with pytest.raises(SystemExit) as stop:
        sca.cli.main([str(word) for word in words])
    return stop.value.code


def test_only_a_large_batch_asks_for_optimised_programs():
    few, many = (as_subject(small(), runs=runs)[0].vary({"steepness": 0.7}) for runs in (9, 1000))
    assert few.problem().runs is not None
    assert many.problem().runs is None
    table = few.problem().parameters
    wide = replace(few.problem(), parameters=replace(table, free=np.ones_like(table.free)))
    assert for_batch(wide, 199, errors=False).runs is not None
    assert for_batch(wide, 199, errors=True).runs is None


def test_a_range_includes_its_stop_exactly():
    assert parse_range("h=0.45:0.6:0.05") == ("h", [0.45, 0.5, 0.55, 0.6])
    assert parse_range("a:_b=3:1:-1") == ("a:_b", [3, 2, 1])
    assert parse_range("h=0:1:0.4") == ("h", [0, 0.4, 0.8])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["profile", "stepness=0.4:0.8:0.1"], "steepness"),
        (["profile", "length_old=50:60:5"], "female"),
        (["profile", "steepness=0.2:0.8:0.1"], "0.2"),
        (["profile", "steepness=0.8:0.4:0.1"], "is empty"),
        (["profile", "steepness=0.4:0.8:0"], "is zero"),
        (["profile", "steepness=0.4:0.8"], "START:STOP:STEP"),
        (["profile", "steepness=0.4:nan:1"], "START:STOP:STEP"),
        (["profile", "steepness=0.4:0.8:1e-30"], "limit"),
        (["profile", "steepness=0.4:0.8:1e-4", "max_f=1:5:0.01"], "limit"),
        (["profile", "steepness=0.4:0.5:0.1", "curve.steepness=0.4:0.5:0.1"], "both set"),
        (["retro", "--peels", "20"], "at most"),
        (["retro", "--peels", "0"], "peels must be"),
        (["retro", "--moves", "date"], "'data'"),
        (["jitter", "--runs", "0"], "runs must be"),
        (["sensitivity", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_input_is_refused_before_any_fitting(words, cause, model_file, tmp_path, capsys):
    assert command(words[0], model_file, *words[1:], "--out", tmp_path) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_varying_a_number_is_the_same_as_setting_it():
    stock, numbers = as_subject(small())[0], {"log_r0": 8, "max_f": 2, "steepness": 0.5}
    assert fingerprint(stock.vary(numbers)) == fingerprint(stock.set(numbers)) != fingerprint(stock)


def test_a_profile_is_the_fits_that_it_stands_for(model_file, tmp_path):
    assert command("profile", model_file, "steepness=0.6:0.8:0.1", "--out", tmp_path) == 0
    runs = pd.read_csv(tmp_path / "runs.csv").set_index("steepness")
    series = pd.read_csv(tmp_path / "timeseries.csv")
    fit = sca.fit(small().set(steepness=0.7), hessian=False)
    assert runs["converged"].all()
    assert runs.loc[0.7, ["objective", "ssb0"]].tolist() == pytest.approx([fit.objective, fit.ssb0])
    np.testing.assert_allclose(runs[fit.likelihood.index].sum(axis=1), runs["objective"])
    own = series[series["run"] == runs.at[0.7, "run"]]
    np.testing.assert_allclose(own[["year", "ssb"]], fit.timeseries[["year", "ssb"]], rtol=1e-5)

    before = compile_count()
    assert sca.profile(fit, log_r0=np.linspace(7.9, 8.3, 5)).plot("fleet", offscreen()).lines
    assert sca.retrospective(fit, 2).plot("f", offscreen()).lines
    assert compile_count() == before


def test_the_sensitivity_and_jitter_commands(model_file, tmp_path):
    file = tmp_path / "runs.toml"
    file.write_text("[base]\n[flat]\nrecruitment.curve.steepness = 0.9\n")
    more = ["--model", f"again={model_file}", "--spr", "0.3", "--out", tmp_path / "s"]
    assert command("sensitivity", model_file, file, *more) == 0
    runs = pd.read_csv(tmp_path / "s" / "runs.csv", index_col="run")
    assert runs.at["again", "objective"] == pytest.approx(runs.at["base", "objective"], abs=1e-6)
    assert runs.at["flat", "recruitment.curve.steepness"] == 0.9
    assert runs.at["flat", "f_msy"] > runs.at["base", "f_msy"]
    assert (runs["f_over_f_spr_30"] < runs["f_over_f_spr_40"]).all()

    assert command("jitter", model_file, "--runs", 3, "--seed", 2, "--out", tmp_path / "j") == 0
    best = json.loads((tmp_path / "j" / "summary.json").read_text())["optima"][0]
    assert best["objective"] == pytest.approx(runs.at["base", "objective"], abs=1e-6)


def test_mohns_rho_is_taken_in_each_peels_own_last_year(model_file, tmp_path):
    assert command("retro", model_file, "--peels", 2, "--out", tmp_path) == 0
    series = pd.read_csv(tmp_path / "timeseries.csv", index_col=["run", "year"])
    expected = series.loc[1, 2019] / series.loc[0, 2019] + series.loc[2, 2018] / series.loc[0, 2018]
    rho = json.loads((tmp_path / "summary.json").read_text())["mohns_rho"]
    assert rho == pytest.approx((expected[["ssb", "f", "recruits"]] / 2 - 1).to_dict())


def advised(model, last):
    """With a block, a bias ramp, and ranges of years for advice, that all end in `last`."""
    blocks = {"2008-2017": {"start": 33, "bounds": [15, 80]}}
    if last >= 2018:
        blocks["2018-2020"] = {"start": 40, "bounds": [15, 80]}
    return model.set(
        {
            "trawl.midpoint.blocks": blocks,
            "deviations.last_year": last - 2,
            "deviations.bias_ramp.years": [2000, 2004, last - 5, last - 1],
            "benchmarks.relative_f_years": [last - 7, last - 4],
            "forecast.relative_f_years": [last - 3, last],
            "forecast.years": 3,
        }
    )


@pytest.mark.slow
def test_a_peel_is_the_assessment_that_would_have_been_made_that_year():
    full = advised(with_deviations(), 2020)
    # A catch that shifts between the fleets, so that the years which set their mix matter.
    catch = full.data.catch.copy()
    catch.loc[(catch["fleet"] == "trawl") & (catch["year"] > 2013), "catch"] *= 0.5
    tables = {"catch": catch, **{n: getattr(full.data, n) for n in ("index", "lengths", "ages")}}
    full = replace(full, data=replace(full.data, **tables))
    earlier = {name: table[table["year"] <= 2016] for name, table in tables.items()}
    then = advised(replace(full, data=replace(full.data, **earlier)), 2016).set(years=[2001, 2016])
    fit = sca.fit(then, hessian=False)

    retro = sca.retrospective(full, 4)
    peel = retro.runs.iloc[4]
    series = retro.timeseries.query("run == 4 and year <= 2016")[["ssb", "recruits", "f"]]
    np.testing.assert_allclose(series, fit.timeseries[:16][series.columns], rtol=1e-4)
    assert peel[["ssb_msy", "msy", "f_spr"]].tolist() == pytest.approx(
        [fit.advice.summary[name] for name in ("ssb_msy", "msy", "f_spr")], rel=1e-4
    )
    forecast = sca.fit(full.peel(4), hessian=False).timeseries["f"].iloc[-1]
    assert forecast == pytest.approx(fit.timeseries["f"].iloc[-1], rel=0.02)

    as_ss3 = sca.retrospective(full, 4, moves="data").runs.iloc[4]
    assert as_ss3["f_spr"] != pytest.approx(peel["f_spr"], rel=1e-3)


@pytest.fixture(scope="module")
def sturgeon(shared):
    return sca.load(shared / "ss3/models/sturgeon").set(sturgeon_tables.MALE_MATURITY)


def ss3_runs(shared, optimum):
    runs = pd.read_csv(shared / "sturgeon/calculated/ss3_scenarios.csv", index_col="scenario")
    return runs[runs["optimum"] == optimum]


@pytest.mark.slow
def test_the_sturgeon_profile_reaches_the_better_optima_and_sees_the_others(shared, sturgeon):
    runs = sca.profile(sturgeon, steepness=np.linspace(0.45, 0.85, 9)).runs
    names = [f"steepness_{h:.2f}" for h in runs["steepness"]]
    best = ss3_runs(shared, "best").loc[names]
    second = ss3_runs(shared, "second").rename({"reference": "steepness_0.60"}).loc[names]
    assert runs["converged"].all()
    np.testing.assert_allclose(runs["objective"], best["objective"], rtol=0, atol=0.01)
    np.testing.assert_allclose(runs["ssb_msy"], best["ssb_msy"], rtol=0.01)
    np.testing.assert_allclose(runs["second_objective"], second["objective"], rtol=0, atol=0.01)


@pytest.mark.slow
def test_the_sturgeon_peels_reach_the_better_optima(shared, sturgeon):
    retro = sca.retrospective(sturgeon, 6)
    expected = pd.read_csv(shared / "sturgeon/calculated/ss3_retrospective.csv")
    objectives = expected.groupby("peel")["objective"].first()
    np.testing.assert_allclose(retro.runs["objective"], objectives, rtol=0, atol=0.01)
    ssb = retro.timeseries.set_index(["run", "year"])["ssb"]
    places = list(zip(expected["peel"], expected["year"], strict=True))
    np.testing.assert_allclose(ssb.loc[places], expected["ssb"], rtol=1e-3)
    assert abs(retro.mohns_rho["ssb"]) < 0.01


@pytest.mark.slow
def test_the_sturgeon_tables_are_those_of_the_better_optima(shared):
    runs = sturgeon_tables.results(shared)
    best = ss3_runs(shared, "best").loc[runs.index]
    assert runs["converged"].all() and len(runs) == 16

    def hold(columns, rtol=0.0, atol=0.0):
        np.testing.assert_allclose(runs[columns], best[columns], rtol=rtol, atol=atol)

    hold(["objective"], atol=0.01)
    hold(["ssb0", "ssb_msy", "ssb_2020", "ssb_2030"], atol=1)
    hold(["ssb_msy"], rtol=0.01)
    hold(["f_benchmark", "f_2030", "f01", "f60"], atol=0.001)
    hold(["female_2020", "female_1891", "male_2020", "male_1891"], rtol=0.002)
    assert sturgeon_tables.beside(runs, "table8_status.csv").at["reference", "ssb0"] == "347 (347)"
