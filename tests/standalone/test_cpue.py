import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sca
from sca.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::sca.InputWarning")

PUBLISHED = Path(__file__).parents[2] / "data" / "sturgeon"
WORDS = {"Y": "year", "M": "C(month)", "W": "scale(log(flow_cfs))"}
TERMS = ["1", "Y", "Y+M", "Y*M", "Y+M+W", "Y*M+W"]
FORMULAS = {terms: "catch ~ " + terms.translate(str.maketrans(WORDS)) for terms in TERMS}


def sturgeon(shared, rows):
    return sca.standardise_cpue(
        shared / "sturgeon" / "cpue_daily.csv",
        list(FORMULAS.values()),
        effort="nets",
        exclude={"month": 9},
        repeats="times_counted" if rows == "as_published" else None,
        se="mean_of_se",
    )


def beside(result, table):
    table = table.assign(formula=table.terms.map(FORMULAS))
    both = table.merge(result.models, on=["formula", "distribution"], suffixes=("_right", ""))
    assert len(both) == 12
    assert list(both.parameters) == list(both.degrees_of_freedom)
    return both


def test_the_published_tables(shared):
    result = sturgeon(shared, "as_published")
    models = beside(result, pd.read_csv(PUBLISHED / "table3_cpue_models.csv"))
    assert_allclose(models.delta_aic, models.delta_aic_right, atol=1)
    assert_allclose(models.theta, models.theta_right, atol=0.05)
    table = pd.read_csv(PUBLISHED / "table4_cpue.csv")
    assert_allclose(result.index[["year", "observed", "index", "log_se"]], table, atol=0.01)
    assert list(result.index.year[result.index.extrapolated]) == [2009]
    assert "year[T.2020]:month[T.7], year[T.2020]:month[T.8]" in result.warnings[0]


@pytest.mark.parametrize("rows", ["as_published", "each_day_once"])
def test_the_independent_calculation(shared, rows):
    result, folder = sturgeon(shared, rows), shared / "sturgeon" / "calculated"
    models = beside(result, pd.read_csv(folder / "cpue_models.csv").query("rows == @rows"))
    assert_allclose(models.aic, models.aic_right, atol=1e-3)
    assert_allclose(models.theta, models.theta_right, atol=1e-4)
    right = pd.read_csv(folder / "cpue_index.csv").query("rows == @rows")
    assert_allclose(result.index[["index", "log_se"]], right[["index", "log_se"]], atol=1e-5)


def test_quine(shared):
    models = sca.standardise_cpue(
        shared / "classic" / "quine.csv",
        ["Days ~ Eth*Age*Lrn*Sex", "Days ~ Sex/(Age + Eth*Lrn)"],
        effort=None,
        year="Age",
        distributions="negative_binomial",
    ).models
    assert list(models.parameters) == [29, 15]
    assert_allclose(models.theta, [1.928360, 1.597991], atol=2e-6)
    assert_allclose(2 * models.log_likelihood, [-1039.324, -1063.025], atol=5e-4)
    assert models.deviance[0] == pytest.approx(167.45, abs=0.005)


@pytest.fixture
def logbook():
    random = np.random.default_rng(1)
    rows = pd.DataFrame(
        {
            "year": np.repeat([2001, 2002, 2003], 200),
            "boat": np.tile(["=a", "b"], 300),
            "effort": random.uniform(1, 4, 600),
        }
    )
    mean = rows.effort * np.repeat([6, 4, 2], 200) * np.where(rows.boat == "b", 2, 1)
    return rows.assign(catch=random.negative_binomial(5, 5 / (5 + mean)))


def test_a_poisson_index_has_a_closed_form(logbook):
    with pytest.warns(sca.InputWarning, match="errors are too small"):
        result = sca.standardise_cpue(logbook, "catch ~ year * boat", distributions="poisson")
    cells = logbook.groupby(["year", "boat"]).sum()
    rate = np.exp(np.log(cells.catch / cells.effort).groupby("year").mean())
    assert_allclose(result.index["index"], rate / rate.mean())
    assert_allclose(result.index.log_se, np.sqrt((1 / cells.catch).groupby("year").sum()) / 2, 1e-5)


def test_a_simulation_is_recovered(logbook):
    result = sca.standardise_cpue(
        logbook, ["catch ~ year", "catch ~ year + boat + poly(effort, 2)"]
    )
    assert (result.distribution, result.warnings) == ("negative_binomial", [])
    assert_allclose(result.index["index"], [1.5, 1, 0.5], rtol=0.1)
    assert result.residuals["quantile"].std() == pytest.approx(1, abs=0.06)


def test_a_category_may_mix_numbers_and_words(logbook):
    logbook["boat"] = np.resize(["7", "12", "12A"], len(logbook))
    result = sca.standardise_cpue(logbook, "catch ~ year + C(boat)", exclude={"boat": 7})
    assert list(result.coefficients.name[3:]) == ["boat[T.12A]"]


def test_a_year_with_no_catch_has_no_index(logbook):
    logbook.loc[logbook.year == 2002, "catch"] = 0
    with pytest.warns(sca.InputWarning, match="no index for 2002"):
        result = sca.standardise_cpue(logbook, "catch ~ year + boat")
    assert list(result.as_data("river").year) == [2001, 2003]


@pytest.mark.parametrize(
    ("column", "value", "formula", "message"),
    [
        ("effort", 0, "catch ~ year", "line 3: effort is 0"),
        ("catch", -1, "catch ~ year", "line 3: catch is negative"),
        ("catch", 0.5, "catch ~ year", "line 3: catch must be a whole number"),
        ("boat", None, "catch ~ year + boat", "line 3: boat is missing"),
        ("effort", 1, "catch ~ year + log(effort - 1)", "line 3: log.* is not a finite"),
        ("catch", 1, "catch ~ year + depth", "no column 'depth'"),
        ("catch", 1, "catch ~ boat", "none gives an index"),
        ("catch", 1, "year + (", "not a formula"),
        ("catch", 1, "catch ~ year + print(boat)", "no function 'print'"),
        ("catch", 1, "catch ~ year + log(boat)", "needs numbers"),
    ],
)
def test_bad_input_names_the_cause(logbook, column, value, formula, message):
    logbook = logbook.astype(object)
    logbook.loc[2, column] = value
    with pytest.raises(sca.InputError, match=message):
        sca.standardise_cpue(logbook, formula)


def test_the_command(logbook, tmp_path):
    logbook.to_csv(tmp_path / "log.csv", sep=";", decimal=",", index=False)
    flags = ["--exclude", "year=2003", "--fleet", "river", "--out", str(tmp_path)]
    with pytest.raises(SystemExit, match="0"):
        main(["cpue", str(tmp_path / "log.csv"), "--formula", "catch ~ year + boat", *flags])
    index = pd.read_csv(tmp_path / "model_index.csv")
    assert list(index) == ["year", "fleet", "value", "sd"]
    assert_allclose(index.value, [1.2, 0.8], rtol=0.1)
    assert json.loads((tmp_path / "summary.json").read_text())["theta"] == pytest.approx(5, abs=1)


def by_gear(gears):
    """Each of three gears catches at its own rate, and their use changes over the years."""
    random = np.random.default_rng(1)
    year = np.repeat([2018, 2019, 2020], 40)
    gear = random.binomial(2, (year - 2017) / 4)
    names = [random.choice(gears[i].split("|")) for i in gear]
    catch = np.random.default_rng(2).poisson(3.0 * (1 + gear))
    return pd.DataFrame({"year": year, "gear": names, "catch": catch, "effort": 1})


@pytest.mark.parametrize("term", ["gear", "C(gear)"])
@pytest.mark.parametrize(
    ("gears", "warning"),
    [
        (["gill net|Gill  Net|GILLNET", "pot", "Trawl|trawl |trawl."], "only in case or spaces"),
        (["007", "07", "7"], "only in leading zeros"),
    ],
)
def test_categories_go_by_what_their_names_mean(term, gears, warning):
    def fit(gears, **options):
        formula = f"catch ~ year + {term}"
        return sca.standardise_cpue(by_gear(gears), formula, distributions="poisson", **options)

    plain = [name + f"|{name}" * each.count("|") for name, each in zip("abc", gears, strict=True)]
    assert warning in fit(gears).warnings[0]
    pd.testing.assert_frame_equal(fit(gears).index, fit(plain).index)
    without = fit(gears, exclude={"gear": gears[0].split("|")[0]})
    pd.testing.assert_frame_equal(without.index, fit(plain, exclude={"gear": "a"}).index)


def test_padded_numbers_still_serve_as_numbers():
    def index(gears, formula):
        return sca.standardise_cpue(by_gear(gears), formula, exclude={"gear": 5}).index

    for formula in ("catch ~ year + log(gear)", "catch ~ year + C(gear)"):
        padded, plain = index(["05", "07", "10"], formula), index(["5", "7", "10"], formula)
        pd.testing.assert_frame_equal(padded, plain)


def test_a_small_unit_of_effort_is_said_to_distort_the_observed_series():
    assert "`observed`" in sca.standardise_cpue(by_gear("abc").assign(effort=5000)).warnings[-1]
