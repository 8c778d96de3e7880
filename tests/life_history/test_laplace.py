from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize
from scipy.stats import multivariate_normal

from sca.inference.laplace import Marginal, minimise_marginal
from sca.inference.problem import Parameters, Problem

# Twelve effects, in random walks of unequal length, each seen five times.
WALKS = [np.arange(0, 5), np.arange(5, 8), np.arange(8, 12)]
BLOCKS, DENSE = [3 + walk for walk in WALKS], [3 + np.arange(12)]
STEPS = np.eye(12) - np.diag([i not in (4, 7) for i in range(11)], -1)
SEEN = np.repeat(np.eye(12), 5, axis=0)


def joint(kind, values, y):
    (mean, log_sd, log_error), effects = values[:3], values[3:]

    def normal(x, log_sd):
        return jnp.sum((x * jnp.exp(-log_sd)) ** 2 / 2 + log_sd + np.log(2 * np.pi) / 2)

    expected = mean + SEEN @ effects
    if kind == "normal":
        return normal(STEPS @ effects, log_sd) + normal(y - expected, log_error)
    return normal(STEPS @ effects, log_sd) + jnp.sum(jnp.exp(expected) - y * expected)


def problem(kind, random):
    expected = 1 + SEEN @ np.linalg.solve(STEPS, random.normal(0, 0.7, 12))
    y = random.normal(expected, 0.3) if kind == "normal" else 1.0 * random.poisson(np.exp(expected))
    wide = np.full(15, np.inf)
    free = (np.arange(15) != 2) | (kind == "normal")
    return Problem(
        joint, kind, y, Parameters(tuple("abcdefghijklmno"), np.zeros(15), -wide, wide, free)
    )


def covariances(x):
    effects = np.exp(2 * x[1]) * np.linalg.inv(STEPS.T @ STEPS)
    return effects, SEEN @ effects @ SEEN.T + np.exp(2 * x[2]) * np.eye(60)


def exact(x, y):
    return -multivariate_normal(np.full(60, x[0]), covariances(x)[1]).logpdf(y)


def slopes(function, x, step=1e-5):
    return np.array([function(x + h) - function(x - h) for h in step * np.eye(len(x))]) / (2 * step)


@pytest.mark.parametrize("blocks", [BLOCKS, DENSE])
def test_a_linear_gaussian_model_is_integrated_exactly(blocks, random):
    model, x = problem("normal", random), np.array([0.4, -0.2, -0.9])
    value, gradient = Marginal(model, blocks)(x)
    assert value == approx(exact(x, model.arrays), abs=1e-8)
    assert_allclose(gradient, slopes(lambda x: exact(x, model.arrays), x), atol=1e-6)


@pytest.mark.parametrize("blocks", [BLOCKS, DENSE])
def test_counts_match_a_plain_laplace_approximation_and_its_slope(blocks, random):
    model, x = problem("counts", random), np.array([0.6, -0.3])

    def plain(x):
        precision, u = STEPS.T @ STEPS * np.exp(-2 * x[1]), np.full(12, 3.0)
        for _ in range(50):
            mean = np.exp(x[0] + SEEN @ u)
            hessian = precision + np.diag(SEEN.T @ mean)
            u -= np.linalg.solve(hessian, precision @ u + SEEN.T @ (mean - model.arrays))
        data = np.sum(mean - model.arrays * np.log(mean))
        return data + 12 * x[1] + (u @ precision @ u + np.linalg.slogdet(hessian)[1]) / 2

    value, gradient = Marginal(model, blocks)(x)
    assert value == approx(plain(x), abs=1e-8)
    assert_allclose(gradient, slopes(plain, x), atol=1e-6)


def test_estimates_and_errors_of_fixed_and_random_effects(random):
    model = problem("normal", random)
    y = model.arrays
    fit = minimise_marginal(model, BLOCKS)
    best = optimize.minimize(exact, np.zeros(3), args=(y,), jac="3-point", tol=1e-8).x
    assert fit.converged
    assert_allclose(fit.values[:3], best, atol=1e-5)

    def mode(x):
        effects, total = covariances(x)
        return effects @ SEEN.T @ np.linalg.solve(total, y - x[0])

    fixed = np.linalg.inv(slopes(lambda x: slopes(lambda x: exact(x, y), x, 1e-3), best, 1e-3))
    effects, total = covariances(best)
    given = effects - effects @ SEEN.T @ np.linalg.solve(total, SEEN @ effects)
    moved = slopes(mode, best).T @ fixed @ slopes(mode, best)
    assert_allclose(fit.values[3:], mode(best), atol=1e-5)
    assert_allclose(fit.errors**2, [*np.diag(fixed), *np.diag(given + moved)], rtol=1e-3)


def test_blocks_that_are_not_independent_are_refused(random):
    with pytest.raises(ValueError, match="different blocks"):
        minimise_marginal(problem("normal", random), [[3 + i] for i in range(12)])


def test_a_model_that_cannot_be_computed_is_marked(random):
    broken = replace(problem("normal", random), arrays=np.full(60, np.nan))
    assert not minimise_marginal(broken, BLOCKS).converged
