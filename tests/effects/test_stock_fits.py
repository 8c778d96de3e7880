"""Random effects of every kind in one stock model, whose programs all these tests share."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import multivariate_normal

import sca
from sca.advice.problem import stock_problem
from sca.inference.laplace import Marginal
from tests.effects.stocks import YEARS, YOUNG, varying

pytestmark = pytest.mark.slow
LAGS = abs(np.subtract.outer(YEARS, YEARS))
WALK = 1 + np.minimum.outer(YEARS, YEARS) - YEARS[0]


def linear(**changes):
    """Only the index of recruits counts, so the effects on M and selectivity integrate to 1."""
    silent = {"likelihood.weights": {"age": 0, "catch": 0}, "survey.weights.index": 0}
    return varying().set(silent | {"log_r0": 7, "trawl.midpoint": 2} | changes)


def exact(sigma, rho, sd):
    covariance = sigma**2 * rho**LAGS + sd**2 * WALK + 0.2**2 * np.eye(len(YEARS))
    # An index's likelihood leaves out its constant.
    return -multivariate_normal(cov=covariance).logpdf(YOUNG) - len(YEARS) / 2 * np.log(2 * np.pi)


@cache
def fitted():
    """To data simulated from the model."""
    model = varying().set({"young.sd": 0.15, "recruitment.autocorrelation": 0.4})
    truth = sca.evaluate(linear(**{"young.sd": 0.15}))
    simulated = sca.simulate(truth, seed=2, new_recruits=True)
    return sca.fit(replace(model, data=simulated.data))


def test_a_linear_gaussian_stock_has_its_exact_marginal_likelihood_and_gradient():
    problem = stock_problem(linear())
    marginal = Marginal(problem, [np.flatnonzero(problem.parameters.integrated)])
    for x in np.array([[0.6, 0.4, 0.15], [0.2, -0.7, 0.3]]):
        value, gradient = marginal(x)
        assert value == approx(exact(*x), abs=1e-8)
        slopes = [(exact(*x + h) - exact(*x - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
        assert_allclose(gradient, slopes, atol=1e-6)
    assert sca.evaluate(linear()).objective == approx(exact(0.6, 0.4, 0.15), abs=1e-8)


def test_the_gradient_is_exact_where_the_model_is_not_linear():
    problem = stock_problem(fitted().model.with_random("trawl", "natural_mortality"))
    marginal = Marginal(problem, [np.flatnonzero(problem.parameters.integrated)])
    x = problem.parameters.values[marginal.free]
    steps = 1e-5 * np.eye(len(x))
    slopes = [(marginal.mode(x + h).objective - marginal.mode(x - h).objective) for h in steps]
    assert_allclose(marginal(x)[1], np.array(slopes) / 2e-5, rtol=1e-5, atol=1e-5)


def test_the_summary_and_the_saved_fit(tmp_path):
    fit = fitted()
    summary = fit.summary()
    assert fit.converged and sca.laplace_check(fit, 60, steps=20).passed
    assert (summary["estimated_parameters"], summary["random_effects"]) == (3, 32)
    assert sum(summary["likelihood"].values()) == approx(fit.objective, abs=1e-8)
    assert summary["aic"] == approx(2 * fit.objective + 6)
    assert (fit.parameters["status"] == "random").sum() == 32
    fit.save(tmp_path)
    again = sca.load_fit(tmp_path)
    assert again.summary()["likelihood"] == approx(summary["likelihood"])
    assert_allclose(again.timeseries["ssb_se"], fit.timeseries["ssb_se"])


def test_standard_errors_carry_the_uncertainty_of_the_variance():
    """Var(x) = Var(x | σ) + (dx/dσ)² Var(σ), where the slope is that of refits at other σ."""
    fit = fitted()
    sigma, error = fit.parameters.set_index("name").loc["recruitment.sigma", ["estimate", "se"]]
    low, held, high = (sca.fit(fit.model.set(sigma=sigma + step)) for step in (-1e-3, 0, 1e-3))
    assert (low.objective - 2 * held.objective + high.objective) / 1e-6 == approx(error**-2, 1e-2)
    for name in ("ssb", "recruits"):
        slope = (high.timeseries[name] - low.timeseries[name]) / 2e-3
        more = fit.timeseries[f"{name}_se"] ** 2 - held.timeseries[f"{name}_se"] ** 2
        assert_allclose(more, (slope * error) ** 2, rtol=0.02, atol=0.01 * more.max())


def test_variances_at_zero_and_without_data_are_named():
    flat = varying().data.index.assign(value=np.repeat([2400.0, 1.0], len(YEARS)))
    changes = {"data.index": flat, "young.sd": 0.15, "recruitment.autocorrelation": 0}
    fit = sca.fit(linear(**changes, **{"m.deviations.sd": {"start": 0.2}}))
    status = fit.parameters.set_index("name")["status"]
    assert fit.converged
    assert status["recruitment.sigma"] == "at zero"
    assert status["biology.female.natural_mortality.m.deviations.sd"] == "not determined"
    assert any("recruitment.sigma goes to zero" in note for note in fit.warnings)
    assert any("do not determine biology.female.natural" in note for note in fit.warnings)


def test_a_retrospective_integrates_each_peel():
    fit = fitted()
    retro = sca.retrospective(fit, peels=1)
    alone = sca.fit(fit.model.peel(1), hessian=False)
    assert_allclose(retro.runs["objective"], [fit.objective, alone.objective], atol=1e-6)
    assert_allclose(retro.components.sum(axis=1), retro.runs["objective"], atol=1e-8)
    assert sca.hindcast(fit, retro).table.loc["survey: index", "predictions"] == 1
    with pytest.raises(sca.InputError, match="random effects"):
        sca.influence(fit)
