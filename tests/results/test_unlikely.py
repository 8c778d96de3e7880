"""Slips of unit, sign and scale, made in the numbers of one model so that nothing recompiles."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sca
from sca.advice.problem import stock_problem
from sca.engine.lowering import lower
from sca.model.checks import check
from sca.results.likelihood import ItemisedObjective
from sca.results.unlikely import advice, unlikely_values
from tests.models import small, tables

pytestmark = pytest.mark.filterwarnings("ignore::sca.errors.InputWarning")


def computed(model):
    problem = stock_problem(model)
    return ItemisedObjective(lower(check(model)).structure, problem, problem.parameters.values)


def said(model):
    return unlikely_values(check(model), computed(model))


def scaled(table, column, factor, year=None):
    frame = tables()[table].astype({column: float})
    frame.loc[frame["year"] == (year or frame["year"]), column] *= factor
    return replace(small(), data=sca.Data(**tables() | {table: frame}))


def wide(start):
    return {"start": start, "bounds": [-1000, 1000]}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"female.natural_mortality.m": 0.03},
        {"female.natural_mortality.m": 1.2, "male.natural_mortality.m": 1.2, "log_r0.start": 11},
        {"female.weight.a": 2e-6, "male.weight.a": 2e-6, "log_r0.start": 9},
        {"female.maturity.midpoint": 20},
        {"female.maturity.midpoint": 66},
        {"longline.midpoint.start": 80},
    ],
)
def test_a_sound_stock_is_quiet(changes):
    assert said(small().set(changes)) == []


@pytest.mark.parametrize(
    ("name", "value", "part", "words"),
    [
        ("female.length_old", 700, "biology.female.growth", "bins run from 10 to 85 cm"),
        ("male.length_old", 0.6, "biology.male.growth", "bins run from 10 to 85 cm"),
        ("male.length_young", -25, "biology.male.growth", "at age 0 is -25 cm"),
        ("male.length_young", 120, "biology.male.growth", "shrink"),
        ("male.k", 30, "biology.male.growth", "k is 30"),
        ("male.spread.old", 10, "biology.male.spread", "at age 12 is 1,000%"),
        ("male.spread", {"young": 1e-3, "old": 1e-3}, "biology.male.spread", "only 0.1%"),
        ("male.weight.a", 0.01, "biology.male.weight", "in kg"),
        ("male.weight.a", 1e-8, "biology.male.weight", "in kg"),
        ("male.weight.b", 0.3, "biology.male.weight.b", "cube"),
        ("female.maturity.midpoint", 400, "biology.female.maturity", "at most 0%"),
        ("female.maturity.midpoint", 4, "biology.female.maturity", "of 10 cm are mature"),
        ("female.maturity.slope", -0.3, "biology.female.maturity", "falls"),
        ("female.fecundity.b", -0.5, "biology.female.fecundity", "negative"),
        ("male.natural_mortality.m", 25, "biology.male.natural_mortality", "M is 25"),
        ("male.natural_mortality.m", 0.0025, "biology.male.natural_mortality", "only 0.0025"),
        ("longline.midpoint", wide(450), "fleets.longline.length_selectivity", "at most 0%"),
        ("longline.midpoint", wide(0.45), "fleets.longline.length_selectivity", "flat"),
        ("longline.width", wide(-8), "fleets.longline.length_selectivity", "falls"),
        ("longline.scale", 100, "fleets.longline.length_selectivity", "reaches 100"),
        ("trawl.catch_multiplier", 90, "fleets.trawl.catch_multiplier", "it is 90"),
        ("sigma", 60, "recruitment.sigma", "it is 60"),
        ("forecast.buffer", 90, "forecast.buffer", "it is 90"),
        ("forecast.f", 20, "forecast.f", "it is 20"),
        ("depletion.fraction", 40, "benchmarks.depletion.fraction", "it is 40"),
    ],
)
def test_a_slip_in_a_value_is_named(name, value, part, words):
    found = said(small().set({name: value}))
    assert any(x.startswith(f"Check {part}:") and words in x for x in found), found


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("catch", "catch", 1000), "catch were too large"),
        (("catch", "catch", 0.001), "catch were too small"),
        (("catch", "catch", 1000, 2020), "data.catch of 'trawl': the values of 2020 are"),
        (("index", "sd", 100), "data.index of 'longline': the errors are about 1,000%"),
        (("index", "sd", 100, 2005), "the error in 2005 is 1,000%"),
        (("index", "value", 0.001, 2005), "the values of 2005 are"),
        (("ages", "count", 1e5), "data.ages of 'trawl': a sample counts as 10,000,000"),
    ],
)
def test_a_slip_in_a_table_is_named(change, words):
    assert words in " ".join(said(scaled(*change)))


@pytest.mark.parametrize(
    ("rule", "odd"),
    [
        ({"threshold": 1000, "cutoff": 250}, True),
        ({"threshold": 40, "cutoff": 10, "relative_to": "ssb_msy"}, True),
        ({"closure": 10}, True),
        ({"threshold": 1.2, "relative_to": "ssb_msy"}, False),
        ({"threshold": 0.4}, False),
    ],
)
def test_a_rule_is_in_shares(rule, odd):
    model = check(small().set({"forecast": {"years": 3, "rule": rule}}))
    found = unlikely_values(model, computed(small()))
    assert [x.partition(":")[0] for x in found] == ["Check forecast.rule"] * odd


@pytest.mark.parametrize(
    ("catch", "ssb", "odd"),
    [(0.15, 500, True), (0, 500, False), (0.15, 50, False), (15, 500, False)],
)
def test_a_forecast_of_next_to_no_catch_from_a_healthy_stock_is_named(catch, ssb, odd):
    series = pd.DataFrame({"forecast": [False, True], "catch": [150, catch], "ssb": ssb})
    assert bool(list(advice.forecast(small(), series, 1000))) == odd


def test_a_slip_that_the_fit_leaves_behind_is_still_told():
    start = small().set({"longline.width": {"start": -8, "bounds": [-30, 30]}})
    (found,) = unlikely_values(check(start), computed(small()), computed(start))
    assert "at the starting values, selectivity falls" in found


def test_a_fit_that_hides_a_catch_in_kilograms_is_told():
    fit = sca.fit(scaled("catch", "catch", 1000).set({"log_r0.bounds": [4, 20]}), hessian=False)
    assert fit.converged and np.isclose(fit.ssb0, 1000 * sca.fit(small(), False).ssb0, rtol=0.01)
    assert "the fit moved R0 to" in " ".join(fit.summary()["warnings"])
