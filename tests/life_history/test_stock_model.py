"""Curves handed to a stock model give the same fish there, whatever their units."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.special import expit
from scipy.stats import norm

import sca
from sca import life_history as lh
from sca._runtime.programs import program
from sca.advice.problem import stock_problem
from sca.engine.dynamics.rates_at_age import precompute
from sca.engine.variation import resolve
from tests.models import EDGES, small


def engine_biology(shape, values, arrays):
    made = precompute(shape, resolve(shape, values, arrays), arrays)
    return made.growth.length[0, 0, 0, 0], made.biology.spawning_output[0, 0]


@pytest.mark.parametrize("t0", [-0.6, pytest.param(0.3, marks=pytest.mark.slow)])
def test_fitted_curves_reach_the_engine(t0):
    age = np.arange(1, 13)
    cm = 70 * (1 - np.exp(-0.3 * (age - t0)))
    growth = lh.fit_growth(age, cm / 2.54, unit="in")
    weight = lh.fit_length_weight(10 * cm, 1e-2 * cm**3, unit="mm", gives="g")
    mature = 800 * expit(0.3 * (cm - 40))
    maturity = lh.fit_maturity(cm / 2.54, mature, 1000, unit="in", free_ceiling=True)
    female = lh.to_biology(lh.Sex(replace(growth.curve, cv=0.1), weight, maturity), m=0.25)
    problem = stock_problem(replace(small(), biology={"female": female, "male": female}))
    length, output = program(engine_biology, problem.shape)(
        problem.parameters.values, problem.arrays
    )

    assert_allclose(np.asarray(length)[1:], cm, rtol=1e-6)
    key = np.diff(norm.cdf([-np.inf, *EDGES[1:], np.inf], cm[:, None], 0.1 * cm[:, None]))
    middle = EDGES + 2.5
    expected = key @ (0.8 * expit(0.3 * (middle - 40)) * 1e-5 * middle**3)
    assert_allclose(np.asarray(output)[1:], expected, rtol=1e-3, atol=1e-6)


def test_fecundity_and_maturity_by_age_are_converted(stock):
    def converted(**curves):
        return lh.to_biology(replace(stock.female, **curves), m=0.1, max_age=4)

    eggs = converted(fecundity=lh.PowerLaw(2, 3, unit="mm", gives="eggs")).fecundity
    assert (eggs.form, eggs.a, eggs.b) == ("length_power", approx(2000), 3)
    ovary = converted(fecundity=lh.Line(-50, 0.2, unit="g", gives="g")).fecundity
    assert (ovary.form, ovary.a, ovary.b) == ("weight_linear", approx(-0.05), approx(0.2))
    assert converted(maturity=lh.AtAge({1: 0, 3: 1})).maturity.values == (0, 0, 0.5, 1, 1)
    by_age = converted(maturity=lh.Logistic(6, 2, unit="years")).maturity
    assert by_age == sca.LogisticMaturity(midpoint=6, slope=2, by="age")


def test_per_recruit_agrees_with_a_stock_models_reference_points():
    growth = lh.Growth(70, 0.3, -0.6, cv=0.05, unit="cm")
    weight = lh.PowerLaw(1e-5, 3, unit="cm", gives="kg")
    sex = lh.Sex(growth, weight, lh.Logistic(4, 3, unit="years"))
    biology = lh.to_biology(sex, m=0.25)
    model = replace(
        small(),
        length_bins=tuple(np.arange(5, 90, 0.25).tolist()),
        biology={"female": biology, "male": biology},
        fleets={"trawl": sca.Fleet(age_selectivity=sca.Logistic(midpoint=3.0, width=2.0))},
        summary_f=sca.SummaryF(measure="apical"),
        data=sca.Data(catch=small().data.catch.query("fleet == 'trawl'")),
    )
    points = sca.evaluate(model).reference_points(spr=[0.2, 0.6]).loc[["spr_20", "spr_60", "f01"]]

    net = lh.Logistic(3, np.log(19) / 2, unit="years")
    stock = lh.Stock(sex, sex, m=0.25, first_age=0, max_age=12, plus_group=True, selectivity=net)
    assert_allclose(lh.per_recruit(stock, points["f"]).table["spr"], points["spr"], rtol=1e-4)
    # A stock model weighs its catch at mid-year, and over all lengths: E[L³] = μ³(1 + 3CV²).
    caught = replace(sex, growth=replace(growth, t0=growth.t0 - 0.5))
    yields = lh.per_recruit(replace(stock, female=caught, male=caught), points["f"]).table["yield"]
    assert_allclose(yields * (1 + 3 * 0.05**2), points["catch"] / points["recruits"], rtol=1e-4)
