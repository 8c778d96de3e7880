"""Log-linear models of counts: Poisson, and negative binomial with variance μ + μ²/θ."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

DISTRIBUTIONS = ("poisson", "negative_binomial")
_THETA_RANGE = (1e-4, 1e6)  # at the top, the counts are as good as Poisson


@dataclass(frozen=True)
class CountFit:
    """One model, fitted by maximum likelihood."""

    coefficients: np.ndarray
    covariance: np.ndarray  # given θ, with which the coefficients are uncorrelated
    expected: np.ndarray
    theta: float  # NaN for the Poisson
    log_likelihood: float
    deviance: float
    converged: bool

    @property
    def parameters(self) -> int:
        return len(self.coefficients) + int(np.isfinite(self.theta))

    @property
    def aic(self) -> float:
        return 2 * (self.parameters - self.log_likelihood)

    def residuals(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pearson residuals, and Dunn and Smyth's quantile residuals, which are standard normal."""
        mean, theta = self.expected, self.theta
        fitted = (
            stats.poisson(mean) if np.isnan(theta) else stats.nbinom(theta, theta / (theta + mean))
        )
        share = fitted.cdf(counts) - np.random.default_rng(0).random(len(mean)) * fitted.pmf(counts)
        variance = mean + np.nan_to_num(mean**2 / theta)
        return (counts - mean) / np.sqrt(variance), stats.norm.ppf(share.clip(1e-15, 1 - 1e-15))


def fit_counts(
    counts: np.ndarray, design: np.ndarray, offset: np.ndarray, distribution: str
) -> CountFit:
    """Maximum likelihood. θ and the coefficients are fitted in turn until θ settles."""
    size = np.sqrt(np.mean(design**2, axis=0))  # a covariate in large units would spoil the solve

    def fit(family: families.Family, start: np.ndarray | None) -> Any:
        with warnings.catch_warnings(action="ignore"):  # callers report levels that caught nothing
            model = GLM(counts, design / size, family, offset=offset)
            return model.fit(start, maxiter=200, tol=1e-9, rtol=1e-12)

    result, theta, settled = fit(families.Poisson(), None), np.nan, True
    for _ in range(50 if distribution == "negative_binomial" else 0):
        before, theta = theta, _best_theta(counts, result.mu)
        result = fit(families.NegativeBinomial(alpha=1 / theta), result.params)
        if settled := abs(1 / theta - 1 / before) < 1e-7 * (1 + 1 / theta):
            break
    return CountFit(
        result.params / size,
        result.cov_params() / np.outer(size, size),
        np.asarray(result.mu),
        theta,
        float(result.llf),
        float(result.deviance),
        bool(result.converged and settled),
    )


def _best_theta(counts: np.ndarray, mean: np.ndarray) -> float:
    def slope(log_theta: float) -> float:
        theta = np.exp(log_theta)
        gammas = special.digamma(counts + theta) - special.digamma(theta)
        return float(np.sum(gammas - np.log1p(mean / theta) + (mean - counts) / (mean + theta)))

    low, high = np.log(_THETA_RANGE)
    if slope(high) >= 0 or slope(low) <= 0:
        return _THETA_RANGE[int(slope(high) >= 0)]
    return float(np.exp(optimize.brentq(slope, low, high)))
