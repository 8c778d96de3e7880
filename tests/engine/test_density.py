"""A link to density is a link to a covariate that holds the density which then comes about."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sca._runtime.programs import program
from sca.advice.problem import stock_problem
from sca.advice.results import Advice
from sca.engine.objective import objective, population
from sca.inference.objective import prepared
from sca.inference.optimiser import Optimum
from sca.model.checks import check
from tests.models import YEARS, small, with_deviations

LINKS = {
    "female.natural_mortality": ("biomass", "multiply", 0.3),
    "male.growth.k": ("numbers", "multiply", -0.4),
    "trawl.midpoint": ("spawning_biomass", "add", 4.0),
    "longline.midpoint": ("recruitment_deviation", "logistic", 0.3),
}


def with_density(model, links):
    changes = {
        f"{name}.density": {"of": of, "effect": effect, "slope": {"start": slope}}
        for name, (of, effect, slope) in links.items()
    }
    return model.set(changes)


def with_covariates(model, links, levels):
    """The levels are from the second year on."""
    table = pd.concat(
        pd.DataFrame({"name": of, "year": YEARS[1] + np.arange(len(x)), "value": x})
        for of, x in levels.items()
    )
    changes = {
        f"{name}.covariate": {"name": of, "effect": effect, "slope": slope}
        for name, (of, effect, slope) in links.items()
    }
    return replace(model, data=replace(model.data, covariates=table)).set(changes)


def _seen(shape, values, arrays):
    stock = population(shape, values, arrays)
    yearly, past = stock.rates, stock.history
    return past.years.numbers[:, 0, 0], yearly.weight[: shape.years, 0], past.years.ssb, past.ssb0


def _slopes(shape, values, arrays):
    return jax.value_and_grad(objective, 1)(shape, values, arrays)


def run(function, model):
    problem = stock_problem(model)
    return program(function, problem.shape)(problem.parameters.values, prepared(problem))


@pytest.mark.slow
def test_each_measure_is_that_of_the_stock_as_the_year_begins():
    deviations = np.sin(np.arange(18.0)) / 2
    model = with_deviations().set({"deviations.values": deviations})
    numbers, weight, ssb, ssb0 = map(np.asarray, run(_seen, with_density(model, LINKS)))
    biomass, fish = (x[..., 1:].sum((1, 2)) for x in (numbers * weight, numbers))
    levels = {  # the first year is unfished
        "biomass": np.log(biomass[1:] / biomass[0]),
        "numbers": np.log(fish[1:] / fish[0]),
        "spawning_biomass": np.log(ssb[:-1] / ssb0),
        "recruitment_deviation": deviations[1:],
    }
    assert levels["biomass"].min() < -0.2
    assert_allclose(run(_seen, with_covariates(model, LINKS, levels))[0], numbers, rtol=1e-8)


@pytest.mark.slow
def test_the_gradient_follows_the_feedback():
    model = with_density(small(), dict(list(LINKS.items())[:1]))
    gradient, table = run(_slopes, model)[1], stock_problem(model).parameters
    for index in np.flatnonzero(table.free)[:2]:  # the slope, and log R0
        name, x = f"{table.names[index]}.start", table.values[index]
        low, high = (float(run(_slopes, model.set({name: x + h}))[0]) for h in (-1e-5, 1e-5))
        assert float(gradient[index]) == pytest.approx((high - low) / 2e-5, rel=1e-6)


@pytest.mark.slow
def test_a_forecast_follows_density_past_the_models_own():
    def advice(model):
        problem = stock_problem(model := check(model))
        return Advice(model, problem, Optimum(problem.parameters, 0.0, 0.0))

    links = {"female.natural_mortality": ("spawning_biomass", "multiply", 0.3)}
    model = small().set({"forecast.years": 2, "forecast.f": 0.6})
    dense = advice(with_density(model, links))
    ssb = np.r_[dense.timeseries["ssb"][: len(YEARS)], dense.forecast(8)["ssb"]]
    levels = {"spawning_biomass": np.log(ssb[:-1] / dense.ssb0)}
    given = advice(with_covariates(model.set({"forecast.years": 8}), links, levels))
    assert_allclose(given.timeseries["ssb"], ssb, rtol=1e-8)
    assert "follow density" in dense.warnings[0]


def test_a_block_that_follows_density_is_not_worked_out_once_for_all():
    fixed = small().set({"female.natural_mortality.density": {"slope": 0.3}})
    assert set(stock_problem(small()).shape.fixed) - set(stock_problem(fixed).shape.fixed) == {
        "mortality"
    }
