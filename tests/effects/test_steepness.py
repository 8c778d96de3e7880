"""A prior for steepness from draws of fecundity, spawning frequency and early survival."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, stats

import sca
from sca import life_history as lh
from sca.advice.problem import stock_problem
from sca.engine.penalties import priors
from tests.models import LOG_R0, small, truth

SURVIVAL = stats.lognorm(0.3, scale=2e-5)
DRAWN = {"early_survival": SURVIVAL, "fecundity": stats.lognorm(0.4, scale=1e4)}


def test_lognormal_parts_give_a_logit_normal_steepness():
    found = lh.steepness_prior(160, **DRAWN, spawning_frequency=0.25, draws=200_000)
    ratio = stats.lognorm(0.5, scale=160 * 2e-5 * 1e4 * 0.25).ppf([0.025, 0.975])
    assert_allclose(found.parameters.loc["steepness"][2:], ratio / (4 + ratio), rtol=5e-3)
    assert found.statistics["misfit"] < 0.03


def test_draws_are_taken_row_by_row_and_a_stock_that_would_die_out_is_left_out():
    eggs = np.arange(1.0, 201)
    with pytest.warns(sca.InputWarning) as said:
        found = lh.steepness_prior(1, early_survival=eggs / 400, fecundity=eggs)
    assert "in 10.0% of the draws" in str(said[0].message)
    assert_allclose(found.draws, eggs[20:] ** 2 / (1600 + eggs[20:] ** 2))


def test_a_models_density_of_steepness_has_the_mean_and_sd_of_the_draws():
    found = lh.steepness_prior(
        small(), **DRAWN | {"early_survival": stats.lognorm(0.3, scale=1e-3)}
    )
    assert found["spawning_per_recruit"] == approx(truth()["ssb0"] / np.exp(LOG_R0), rel=1e-5)
    written = tomllib.loads(repr(found).rpartition("\n")[2])["steepness"]
    for steepness in (found.parameter, written):
        problem = stock_problem(small().set(steepness=steepness))
        table, grid = problem.parameters, np.linspace(0.2, 1, 81)
        chosen = np.array(table.names) == "recruitment.curve.steepness"
        assert table.free[chosen]
        cost = [priors(problem.shape, np.where(chosen, h, 0), problem.arrays) for h in grid]
        moments = integrate.simpson(np.exp(-np.array(cost)) * grid ** np.c_[:3], x=grid)
        mean, square = moments[1:] / moments[0]
        assert mean == approx(found.draws.mean(), rel=1e-3)
        assert (square - mean**2) ** 0.5 == approx(found.draws.std(), rel=5e-3)


def test_a_life_history_stock_brings_its_own_eggs_frequency_and_uncertain_m():
    female = lh.Sex(
        lh.Growth(100, 0.2, 0, cv=0.1, unit="cm"),
        lh.PowerLaw(1e-5, 3, unit="cm", gives="kg"),
        lh.Logistic(5, 2, unit="years"),
        lh.PowerLaw(1e4, 1, unit="kg", gives="eggs"),
    )
    stock = lh.Stock(female, m=0.2, max_age=30, spawning_frequency=0.5, recruits=1000)
    ages = np.arange(1, 31)
    eggs = 0.5 * 1e5 * (1 - np.exp(-0.2 * ages)) ** 3 / (1 + np.exp(-2 * (ages - 5)))
    found = lh.steepness_prior(stock, early_survival=stats.lognorm(0.3, scale=1e-4), draws=1000)
    assert found["spawning_per_recruit"] == approx(eggs @ np.exp(-0.2 * (ages - 1)))
    found = lh.steepness_prior(replace(stock, m_cv=0.1), early_survival=1e-4)
    m = 0.2 * np.exp(1.96 * np.log(1.01) ** 0.5 * np.c_[[1, -1]])
    ends = found.parameters.loc["spawning_per_recruit"][2:]
    assert_allclose(ends, np.exp(-m * (ages - 1)) @ eggs, rtol=0.02)
    with pytest.raises(sca.InputError, match="not in both"):
        lh.steepness_prior(stock, early_survival=SURVIVAL, spawning_frequency=0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spawning_frequency": 4}, "spawning_frequency must be from 0 to 1"),
        ({"early_survival": stats.norm(0, 1e-5)}, "early_survival must be from 0 to 1"),
        ({"fecundity": 1}, "can replace itself"),
        ({"fecundity": 1e4, "early_survival": 1e-5}, "every draw gives a steepness of 0.8,"),
        ({"fecundity": [1e4] * 200, "early_survival": [1e-5] * 300}, "same length"),
        ({"fecundity": "many"}, "must be a number"),
        ({"draws": 10**9}, "1,000,000 draws"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(sca.InputError, match=message):
        lh.steepness_prior(160, **DRAWN | changes)
