"""The density of random effects, and fits of it to data that make the answer known."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize
from scipy.stats import multivariate_normal, norm

import sca
from sca.engine.inputs.parameters import EffectInputs
from sca.engine.penalties import effects_density
from sca.inference.importance import importance_sample
from sca.inference.laplace import laplace_terms
from sca.inference.objective import CompiledObjective
from sca.inference.optimiser import at_values, minimise
from sca.inference.problem import Parameters, Problem

N = 20
NAMES = ("mean", "sd", "rho", *(f"u{i}" for i in range(N)))


def autoregressive(n, rho):
    return rho ** abs(np.subtract.outer(np.arange(n), np.arange(n)))


def process(index, free, walk=0.0):
    """Over a vector that starts with a zero, the SD, and the correlations of years and of bins."""
    slots = {"sd": 1, "year_correlation": 0 if walk else 2, "bin_correlation": 3}
    unused = dict.fromkeys(["process", "apart", "variances", "regime"])
    return EffectInputs(index, 1.0 * free, **slots, **unused, walk=walk, regime_free=0.0)


@pytest.mark.parametrize("kind", ["autoregressive", "walk", "fixed at both ends"])
def test_the_density_is_a_whole_normal_one(kind):
    x, free = np.random.default_rng(1).normal(size=(3, 6)), np.ones((3, 6), bool)
    years = autoregressive(6, -0.6)
    if kind == "walk":
        years = 1 + np.minimum.outer(np.arange(6), np.arange(6))
    elif kind != "autoregressive":
        free[:, [0, 5]] = False
    covariance = 0.7**2 * np.kron(autoregressive(3, 0.4), years)[np.ix_(*2 * [free.ravel()])]
    a = process(4 + np.arange(18).reshape(3, 6), free, 1.0 * (kind == "walk"))
    found = jax.jit(effects_density)(None, np.r_[0, 0.7, -0.6, 0.4, x.ravel()], a)
    assert found == approx(-multivariate_normal(cov=covariance).logpdf(x[free]), abs=1e-10)


def joint(kind, values, y):
    v = jnp.concatenate([jnp.zeros(1), values[1:3], jnp.zeros(1), values[3:]])
    prior = effects_density(None, v, process(4 + np.arange(N)[None], np.ones((1, N))))
    expected = values[0] + values[3:]
    if kind == "normal":
        return prior + jnp.sum((y - expected) ** 2 / 0.5 + np.log(0.5 * (2 * np.pi) ** 0.5))
    return prior + jnp.sum(jnp.exp(expected) - y * expected)


def problem(kind, y, rho=True):
    random, wide = np.arange(N + 3) > 2, np.full(N, np.inf)
    table = Parameters(
        NAMES,
        np.r_[0, 0.5, np.zeros(N + 1)],
        np.r_[-5, 5e-4, -0.99, -wide],
        np.r_[5, 10, 0.99, wide],
        (np.arange(N + 3) != 2) | rho,
        random=random,
        variances=np.isin(NAMES, ["sd", "rho"]),
        apart=np.arange(N + 3) > (N + 3 if rho else N),
    )
    return Problem(joint, kind, y, table)


Y = multivariate_normal(np.ones(N), autoregressive(N, 0.5) + 0.25 * np.eye(N)).rvs(random_state=4)


def exact(x, y=Y):
    covariance = x[1] ** 2 * autoregressive(N, x[2]) + 0.25 * np.eye(N)
    return -multivariate_normal(np.full(N, x[0]), covariance).logpdf(y)


def slopes(function, x, step):
    return np.array([function(x + h) - function(x - h) for h in step * np.eye(len(x))]) / (2 * step)


def test_a_linear_gaussian_fit_is_that_of_the_exact_marginal_likelihood():
    posed = problem("normal", Y)
    assert at_values(posed).objective == approx(exact([0, 0.5, 0]), abs=1e-8)
    fit = minimise(posed)
    best = optimize.minimize(exact, [1, 1, 0.3], method="Nelder-Mead", tol=1e-11)
    assert fit.converged
    assert fit.objective == approx(best.fun, abs=1e-8)
    assert_allclose(fit.values[:3], best.x, atol=1e-5)
    hessian = slopes(lambda x: slopes(exact, x, 1e-4), best.x, 1e-4)
    assert_allclose(fit.errors[:3] ** 2, np.diag(np.linalg.inv(hessian)), rtol=1e-3)
    assert_allclose(np.linalg.inv(fit.hessian), fit.covariance.matrix, atol=1e-8)
    together = CompiledObjective(posed)(fit.values)[0] + laplace_terms(fit)["laplace"]
    assert together == approx(fit.objective, abs=1e-8)

    sampled = importance_sample(posed, fit, 100, 5, seed=1)
    assert sampled.correction == approx((0, 0), abs=1e-8)
    assert sampled.effective_draws == approx(100)
    assert np.all(abs(sampled.shifts[0]) <= 4 * sampled.shifts[1] + 1e-4)


@pytest.mark.parametrize("backend", ["threads", "device"])
def test_a_profile_of_the_variance_is_of_the_marginal_likelihood(backend):
    runs = sca.profile(problem("normal", Y, rho=False), sd=[0.6, 1.0, 1.4], backend=backend).runs
    assert runs["converged"].all()
    assert_allclose(runs["objective"], [exact([Y.mean(), sd, 0]) for sd in runs["sd"]], atol=1e-8)


def test_jittered_starts_reach_the_marginal_optimum():
    runs = sca.jitter(problem("normal", Y, rho=False), runs=2).runs
    assert_allclose(runs["objective"], exact([Y.mean(), (Y.var() - 0.25) ** 0.5, 0]), atol=1e-8)


def test_a_variance_with_nothing_to_explain_ends_on_its_floor():
    y = 0.3 * (Y - Y.mean()) / Y.std()
    fit = minimise(problem("normal", y, rho=False))
    assert fit.converged and fit.on_bound == ("sd",)
    assert fit.objective == approx(exact([0, 0, 0], y), abs=1e-4)
    assert fit.errors[0] == approx(0.5 / N**0.5, rel=1e-3)


def test_the_joint_objective_cannot_be_minimised_by_mistake():
    with pytest.raises(ValueError, match="integrated out"):
        _ = CompiledObjective(problem("normal", Y)).bounded


def test_a_mixed_model_that_cannot_be_computed_is_marked():
    assert not minimise(replace(problem("normal", Y), arrays=Y * np.nan)).converged


def test_importance_sampling_finds_the_error_that_quadrature_does():
    y = np.array([0.0] * 15 + [1, 1, 2, 6, 20])
    nodes = np.linspace(-8, 8, 2001)

    def integrated(x):
        log_mean = x[0] + x[1] * nodes
        each = np.exp(y[:, None] * log_mean - np.exp(log_mean)) @ norm.pdf(nodes) * 0.008
        return -np.log(each).sum()

    posed = problem("counts", y, rho=False)
    fit = minimise(posed)
    sampled = importance_sample(posed, fit, 1500, 15, seed=1)
    truth = integrated(fit.values) - fit.objective
    assert abs(truth) > 4 * sampled.correction[1]
    assert sampled.correction[0] == approx(truth, abs=3 * sampled.correction[1])
    slope = optimize.approx_fprime(fit.values[:2], integrated, 1e-6)
    step = -fit.covariance.matrix[:2, :2] @ slope / fit.errors[:2]
    assert np.all(abs(step) > 4 * sampled.shifts[1])
    assert np.all(abs(sampled.shifts[0] - step) < 3 * sampled.shifts[1])
    best = optimize.minimize(integrated, fit.values[:2], method="Nelder-Mead", tol=1e-9).x
    assert np.all((best - fit.values[:2]) * step > 0)
