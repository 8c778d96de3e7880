"""The sampler against closed forms. Tolerances are about four Monte Carlo errors."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sca
from sca.inference.mcmc import run_chains
from sca.inference.optimiser import OtherOptimum, minimise
from sca.inference.posterior import ByDraw, diagnose, to_arviz
from sca.inference.problem import Parameters, Problem
from sca.inference.ridges import find_ridges

STURGEON = Path(__file__).parents[2] / "data" / "sturgeon" / "tableA1_tags.csv"
PRIORS = {  # a start, bounds, and the distribution that the draws must follow
    "flat": (3, 2, 10, stats.uniform(2, 8)),
    "cut normal": (1, 0, 3, stats.truncnorm(-0.5, 2.5, 0.5)),
    "on its lower bound": (2, 1, np.inf, stats.expon(1, 0.01)),
    "below a bound": (-1, -np.inf, 0, stats.weibull_max(2)),
    "unbounded": (0, -np.inf, np.inf, stats.norm(500, 100)),
    "flat in its log": (1, 0.01, 100, stats.loguniform(0.01, 100)),
}


def priors_only(shape, x, arrays):
    weibull = x[3] ** 2 - jnp.log(-x[3])
    return (x[1] - 0.5) ** 2 / 2 + 100 * x[2] + weibull + ((x[4] - 500) / 100) ** 2 / 2


def problem_of(objective, names, start, lower, upper):
    columns = (np.array(column, float) for column in (start, lower, upper))
    return Problem(
        objective, None, (), Parameters(tuple(names), *columns, np.ones(len(names), bool))
    )


@pytest.fixture(scope="module")
def run():
    problem = problem_of(priors_only, PRIORS, *list(zip(*PRIORS.values(), strict=True))[:3])
    optimum, logged = minimise(problem, search=False), np.arange(6) == 5

    def run(**options):
        return run_chains(problem, optimum, chains=2, warmup=200, logged=logged, **options)

    run.table = problem.parameters
    return run


def test_with_no_data_the_draws_follow_the_prior(run):
    draws = run(draws=1500, seed=1).values.reshape(-1, len(PRIORS))
    for column, (name, (*_, law)) in zip(draws.T, PRIORS.items(), strict=True):
        assert stats.kstest(column, law.cdf).statistic < 0.045, name


def test_draws_depend_on_the_seed_alone(run):
    first, again, other = (
        run(draws=10, seed=s, workers=w).values for s, w in [(1, 1), (1, 2), (2, 2)]
    )
    assert_array_equal(first, again)
    assert not np.any(first == other)
    assert not np.any(first[0] == first[1])


def test_poor_chains_are_reported_in_words(run):
    chains = run(draws=50, seed=1)
    chains.values[0, :, 4] += 1000
    chains.statistics["diverging"][:] = np.arange(50) == 0
    said = " ".join(diagnose(to_arviz(chains, run.table, ByDraw(), 1))["warnings"])
    assert all(words in said for words in ("disagree", "for unbounded", "2 of 100 draws diverged"))


def two_hills(shape, x, arrays):
    """Four fifths of the mass is in a wide hill, and one fifth far off in a narrow, higher one."""
    wide = jnp.log(0.8) - jnp.sum(x**2) / 2
    narrow = jnp.log(0.2 / 0.09) - jnp.sum(((x - 20) / 0.3) ** 2) / 2
    return -jnp.logaddexp(wide, narrow)


@pytest.mark.slow
def test_chains_share_themselves_between_optima_by_mass():
    problem = problem_of(two_hills, "xy", [19, 19], [-50, -50], [50, 50])
    rival = OtherOptimum(-np.log(0.8), np.zeros(2))
    optimum = replace(minimise(problem, search=False), others=(rival,))
    chains = run_chains(problem, optimum, chains=2, draws=1500, warmup=200, seed=1)
    assert_allclose(np.mean(chains.values[..., 0] > 10, axis=1), 0.2, atol=0.04)
    found = diagnose(to_arviz(chains, problem.parameters, ByDraw(), 1))
    assert [optimum["share"] for optimum in found["optima"]] == pytest.approx([0.2, 0.8], abs=0.03)


def banana(shape, x, arrays):
    """x is standard normal, and so are the others' departures from curves in it, over 0.1.

    Near the mode z moves as x does, but farther out it turns back.
    """
    return (x[0] ** 2 + ((x[1] - x[0] ** 2) / 0.1) ** 2 + ((x[2] - jnp.sin(x[0])) / 0.1) ** 2) / 2


@pytest.mark.slow
def test_a_curved_ridge_is_sampled_as_if_it_were_straight():
    problem = problem_of(banana, "xyz", [0.5] * 3, [-np.inf] * 3, [np.inf] * 3)
    optimum = minimise(problem, search=False)
    chains = run_chains(problem, optimum, chains=2, draws=1500, warmup=200, seed=1)
    x, y, z = chains.values.reshape(-1, 3).T
    for standard in (x, (y - x**2) / 0.1, (z - np.sin(x)) / 0.1):
        assert stats.kstest(standard, stats.norm.cdf).statistic < 0.045
    assert not chains.statistics["diverging"].any()
    assert chains.statistics["n_steps"].mean() < 10


def test_following_ridges_keeps_volumes():
    factor = np.array([[1, 0, 0], [0, 0.1, 0], [1, 0, 0.1]])
    potential = jax.jit(jax.value_and_grad(lambda z: banana(None, factor @ z, ())))
    ridges = find_ridges(lambda z: jax.device_get(potential(z)), factor)
    for x in (1.3, -2.8):
        followed = factor @ ridges.followed(np.array([x, 0, 0]))
        assert_allclose(followed, [x, x**2, np.sin(x)], atol=0.01)
    for z in np.random.default_rng(1).normal(size=(3, 3)):
        assert np.linalg.det(jax.jacobian(ridges.followed)(z)) == pytest.approx(1)
    assert find_ridges(lambda z: (z @ z / 2, z), np.eye(3)) is None


def walled(shape, x, steepness):
    """A standard normal, which all but ends at a wall."""
    return x[0] ** 2 / 2 + steepness * jnp.maximum(x[0] - x[1], 0) ** 2


@pytest.mark.slow
@pytest.mark.parametrize(("wall", "diverges"), [(1.0, False), (-1.0, True)])
def test_a_softer_wall_changes_no_posterior(wall, diverges):
    """With most of the softer density past the wall, a chain goes back to the true one."""
    table = Parameters(
        ("x", "wall"), np.array([-2.0, wall]), *np.outer([-1, 1], [np.inf] * 2), np.arange(2) < 1
    )
    problem = Problem(walled, None, np.array(1e6), table)
    optimum = replace(minimise(problem, search=False), hessian=np.eye(1))
    softer = replace(problem, arrays=np.array(0.1))
    chains = run_chains(problem, optimum, chains=2, draws=2000, warmup=200, seed=1, softer=softer)
    draws = chains.values[..., 0]
    assert stats.kstest(draws.ravel(), stats.truncnorm(-np.inf, wall).cdf).statistic < 0.05
    assert chains.statistics["diverging"].any() == diverges
    true = draws**2 / 2 + 1e6 * np.maximum(draws - wall, 0) ** 2
    assert_allclose(chains.statistics["objective"], true, atol=1e-9)


@pytest.mark.slow
def test_a_tag_posterior_has_a_closed_form():
    """Flat priors on a binomial share give a beta, and the pointwise values are the binomial's."""
    table = pd.DataFrame({"release_year": [2000], "released": [20], 2000: [3]})
    data = sca.sample(sca.fit_tags(table, classic=True), chains=2, draws=1500)
    share = data["posterior"]["recovery_2000"].values
    assert stats.kstest(share.ravel(), stats.beta(4, 18).cdf).statistic < 0.055
    assert_allclose(data["log_likelihood"]["recoveries"][..., 0], stats.binom.logpmf(3, 20, share))


@pytest.mark.slow
def test_a_fit_imports_no_sampler():
    code = (
        f"import sca, sys; sca.fit_tags({str(STURGEON)!r}, 0.06); "
        "sys.exit(bool({'numpyro', 'arviz'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
