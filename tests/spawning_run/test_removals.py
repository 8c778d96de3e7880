"""Removals at the observed lengths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sca
from sca._runtime.programs import program
from sca.advice.problem import stock_problem
from sca.engine.lowering import lower
from sca.engine.objective import objective
from sca.inference.derivatives import value_and_gradient
from sca.model.checks import check
from sca.results.removals import removal_warnings, removals
from tests.models import CATCH, EDGES, YEARS, M, small, truth
from tests.spawning_run.river import CURVES, RUN, RUN_KEY, WEIGHT, evaluated, river

MEASURED = np.arange(2010, 2021, 2)  # lengths are of every other year


def measured(model=None, lengths=None, fleet="trawl"):
    model = model or small().set(CURVES | {"iterations": 8})
    if lengths is not None:
        model = replace(model, data=replace(model.data, lengths=lengths))
    return model.set({f"fleets.{fleet}.measured_years": [2010, 2020]})


def observed(model, fleet, year):
    """The catch in thousands by (sex, length bin), from the year's lengths and its tonnes."""
    rows = model.data.lengths.query("fleet == @fleet and year == @year")
    counts = rows["count"].to_numpy().reshape(2, -1)
    return counts * CATCH[fleet][year - YEARS[0]] / (counts.sum(0) @ WEIGHT)


def told(model):
    lowered, found = lower(check(model)), evaluated(model)["past"].years.removed.classes
    inputs = lowered.structure.layout, lowered.inputs.measured, found
    return removals(*inputs), list(removal_warnings(*inputs))


def test_each_age_gives_its_share_of_the_fish_seen_at_each_length():
    model = measured()
    found = evaluated(model)
    years, key = found["past"].years, truth()["key"]
    for year in MEASURED:
        y = year - YEARS[0]
        exposed = np.array(years.numbers * years.mortality.exposure)[y, 0, 0]
        at_length = exposed[..., None] * key
        ages = at_length / (at_length.sum(1, keepdims=True) + 1e-300)
        right = np.einsum("sal,sl->sa", ages, observed(model, "trawl", year))
        longline = years.mortality.f[y, 0, 1] * truth()["by_age"][1]
        assert_allclose((years.mortality.z[y, 0, 0] - M - longline) * exposed, right, atol=1e-3)
        killed = years.mortality.f[y, 0, 0] * found["selectivity"].dead_numbers[y, 0, 0] * exposed
        assert_allclose(killed, right, atol=1e-3)
        assert years.mortality.f[y, 0, 0] == pytest.approx(
            right.sum() / np.sum(truth()["by_age"][0] * exposed), rel=1e-5
        )
    assert_allclose(years.landings[:, 0].T, list(CATCH.values()), rtol=1e-5)
    start, left = (np.sum(x, (1, 2, 3)) for x in (years.numbers[:, 0], years.survivors))
    died = M * np.sum(years.numbers * years.mortality.exposure, (1, 2, 3, 4))
    assert_allclose(start, left + died + np.sum(years.catch.dead_numbers, (1, 2)), rtol=1e-12)


def test_other_years_keep_the_curve_and_say_so():
    model = measured()
    by_curve = evaluated(model)["selectivity"].dead_numbers[:, 0, 0]
    same = np.isclose(by_curve, truth()["by_age"][0], atol=1e-6).all((1, 2))
    assert list(2001 + np.flatnonzero(~same)) == list(MEASURED)
    table, (warning,) = told(model)
    assert warning.startswith("In 2011, 2013, 2015, 2017, 2019, a catch of 'trawl' has no lengths")
    right = 1000 * observed(model, "trawl", 2012).ravel()
    assert_allclose(table.query("year == 2012")["taken"], right[right > 0], rtol=1e-6)
    assert told(model.peel(3))[0]["year"].max() == 2016


def test_unsexed_lengths_are_taken_from_both_sexes_at_one_rate():
    lengths = small().data.lengths
    lengths = lengths.assign(sex=lengths["sex"].where(lengths["year"] != 2012, "both"))
    lengths = lengths.groupby(["year", "fleet", "sex", "length"], as_index=False).sum()
    table, _ = told(measured(lengths=lengths))
    rows = table.query("year == 2012")
    right = 1000 * observed(small(), "trawl", 2012).sum(0)
    assert_allclose(rows.groupby("length")["taken"].sum(), right[right > 0], rtol=1e-6)
    share = (rows["taken"] / rows["available"])[rows["length"] == 50]
    assert share.iloc[0] == pytest.approx(share.iloc[1], rel=0.02)


def test_a_class_that_cannot_supply_its_catch_is_named():
    lengths = small().data.lengths.copy()
    giants = lengths.eval("year == 2012 and fleet == 'trawl' and sex == 'male' and length == 80")
    lengths.loc[giants, "count"] = 20
    model = measured(lengths=lengths)
    table, (_, warning) = told(model)
    (row,) = table.query("taken < 0.999 * observed").itertuples()
    assert (row.year, row.sex, row.length) == (2012, "male", 80)
    assert 0.9 * row.available < row.taken < row.available < row.observed
    assert "cannot supply the catch of 'trawl' at its observed lengths in 2012" in warning
    assert f"{row.observed:,.0f} males of 80 to 85 cm were caught" in warning
    found = evaluated(model)
    assert found["past"].years.numbers.min() >= 0
    assert found["terms"]["catch"][2012 - YEARS[0], 0, 0] > 100  # the fit is told too


@pytest.mark.slow
def test_in_a_run_only_its_fish_are_removed_and_advice_keeps_the_curve():
    # The samples are of all fish, and the run has none that small.
    lengths = small().data.lengths.eval("count = count * (length >= 40)")
    model = measured(river(), lengths, "longline")
    years = evaluated(model)["past"].years
    z = np.array(years.mortality.z[11, 0, 0]).reshape(2, 4, -1)
    exposed = np.array(years.numbers * years.mortality.exposure)[11, 0, 0].reshape(2, 4, -1)[:, RUN]
    at_length = exposed[..., None] * RUN_KEY
    ages = at_length / at_length.sum(1, keepdims=True)
    right = np.einsum("sal,sl->sa", ages, observed(model, "longline", 2012))
    assert_allclose((z[:, RUN] - z[:, 1]) * exposed, right, atol=1e-4)

    mix = {f"forecast.fleets.{name}": {"relative_f": [0.5]} for name in CATCH}
    mix |= {"benchmarks.relative_f_as_forecast": True, "forecast.years": 1}
    fit, plain = (sca.evaluate(x.set(mix)) for x in (model, river()))
    assert fit.advice.summary == pytest.approx(plain.advice.summary, rel=1e-9, nan_ok=True)
    landed = fit.by_fleet.query("fleet == 'longline' and year <= 2020")["retained_tonnes"]
    assert_allclose(landed, CATCH["longline"], rtol=1e-5)
    assert set(fit.details.removals["year"]) == set(MEASURED)
    assert plain.details.removals.empty


@pytest.mark.slow
def test_the_gradient_is_exact_with_catch_by_sex_coarse_classes_and_a_shortfall():
    data = small().data
    catch = pd.concat(
        data.catch.assign(sex=sex, catch=data.catch["catch"] / 2) for sex in ("female", "male")
    )
    lengths = data.lengths.assign(length=data.lengths["length"] // 10 * 10)
    lengths = lengths.groupby(["year", "fleet", "sex", "length"], as_index=False).sum()
    lengths.loc[lengths.eval("year == 2012 and sex == 'male' and length == 80"), "count"] = 3
    data = sca.Data(catch=catch.reset_index(drop=True), lengths=lengths, length_bins=EDGES[::2])
    model = measured(replace(small(), data=data).set({"trawl.unit": "thousands"}))
    table, warnings = told(model)
    assert "cannot supply" in warnings[-1]
    by_sex = table.groupby(["year", "sex"])["observed"].sum()
    assert_allclose(by_sex, np.repeat(500 * CATCH["trawl"][MEASURED - YEARS[0]], 2))

    problem = stock_problem(model)
    values, along = problem.parameters.values, 1e-5 * problem.parameters.free
    compiled = program(value_and_gradient, (objective, problem.shape))
    up, at, down = np.array(
        [compiled(values + k * along, problem.arrays, calls=3) for k in (1, 0, -1)]
    )
    assert at[1:] @ along == pytest.approx((up[0] - down[0]) / 2, rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"trawl.measured_years": [2011, 2011]}, "holds no year with lengths"),
        ({"trawl.measured_years": [2010, 2030]}, "within the model's years"),
        ({"trawl.measured_years": [2020, 2010]}, "rising order"),
        (
            {"fleets.trawl.retention": {"midpoint": 30, "width": 3}},
            "cannot be used with `retention`",
        ),
        ({"fleets.trawl.f.2012": 0.2}, "has an `f`"),
    ],
)
def test_what_cannot_be_removed_by_length_is_refused(change, message):
    with pytest.raises(sca.InputError, match=message):
        check(measured().set(change))
