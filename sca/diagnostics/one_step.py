"""One-step-ahead residuals, which are independent and standard normal under the right model."""

from math import comb

import numpy as np
from scipy import special

_UNPREDICTABLE = 0.01  # a share of an observation's precision
_FAINTEST = 1e-12  # a chance, which keeps a residual within about ±7


def of_compositions(
    observed: np.ndarray,
    expected: np.ndarray,
    size: np.ndarray,
    precision: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """Each bin's randomised quantile, given the bins before it (Trijoulet et al. 2023).

    Proportions are by (sample, bin). A sample is multinomial where its `precision` is infinite,
    and else Dirichlet-multinomial. A bin that the earlier ones leave no choice about is NaN.
    """
    # Rounding the running total at a random offset leaves whole counts alone, and no others biased.
    n = np.maximum(np.round(size), 1)[:, None]
    total = observed.cumsum(1) / np.maximum(observed.sum(1, keepdims=True), 1e-300)
    offset = random.uniform(1e-6, 1 - 1e-6, n.shape)
    counts = np.diff(np.floor(n * total + offset), axis=1, prepend=0)
    left = n - counts.cumsum(1) + counts
    rest = expected[:, ::-1].cumsum(1)[:, ::-1]
    later = np.c_[rest[:, 1:], np.zeros(len(rest))]
    open_ = (expected > 0) & (later > 0) & (left > 0)

    k, m, own, others = (x[open_] for x in (counts, left, expected, later))
    alpha = np.broadcast_to(precision[:, None], open_.shape)[open_]
    share, plain = own / (own + others), np.isinf(alpha)
    below = np.where(k > 0, special.bdtr(np.maximum(k - 1, 0), m.astype(int), share), 0.0)
    through = special.bdtr(k, m.astype(int), share)
    if not plain.all():
        cells = (x[~plain] for x in (k, m, alpha * own, alpha * others))
        below[~plain], through[~plain] = _beta_binomial(*cells)
    chance = below + random.uniform(size=len(k)) * (through - below)
    residuals = np.full(observed.shape, np.nan)
    residuals[open_] = special.ndtri(chance.clip(_FAINTEST, 1 - _FAINTEST))
    return residuals


def _beta_binomial(
    k: np.ndarray, n: np.ndarray, a: np.ndarray, b: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chance of fewer than `k`, and of no more than `k`."""
    sizes = k.astype(int) + 1
    cell = np.repeat(np.arange(len(k)), sizes)
    x = np.arange(len(cell)) - np.repeat(sizes.cumsum() - sizes, sizes)
    n, a, b = n[cell], a[cell], b[cell]
    ways = -np.log(n + 1) - special.betaln(x + 1, n - x + 1)
    mass = np.exp(ways + special.betaln(x + a, n - x + b) - special.betaln(a, b))
    return np.bincount(cell, mass * (x < k[cell])), np.bincount(cell, mass)


def of_series(residuals: np.ndarray, leverage: np.ndarray) -> np.ndarray:
    """Each value's residual from a fit to the values before it and all other data, to first order.

    `residuals` are those of the full fit over their SDs, in order of time, and `leverage` is the
    covariance of the fitted values on that scale. A value that nothing predicts, such as the
    first of an index whose catchability is free, is NaN.
    """
    # What the values alone determine leaves no residual, and error there would be magnified.
    shares, vectors = np.linalg.eigh(np.eye(len(residuals)) - leverage)
    vectors, shares = vectors[:, shares > _UNPREDICTABLE], shares[shares > _UNPREDICTABLE]
    z, precision = vectors @ (vectors.T @ residuals), (vectors * shares) @ vectors.T
    ahead = np.full(len(z), np.nan)
    for k in reversed(range(len(z))):  # take the last value out of the fit, again and again
        if (pivot := precision[k, k]) > 1e-7:
            ahead[k], pull = z[k] / np.sqrt(pivot), precision[:k, k] / pivot
            z[:k] -= pull * z[k]
            precision[:k, :k] -= np.outer(pull, precision[k, :k])
    return ahead


def runs_test(residuals: np.ndarray) -> tuple[int, float]:
    """The runs of one sign, and the exact chance of so few (Wald and Wolfowitz 1940)."""
    above = residuals[residuals != 0] > 0
    if len(above) < 2:
        return len(above), np.nan
    runs, n, m = 1 + int((above[1:] != above[:-1]).sum()), int(above.sum()), int((~above).sum())
    if runs == 1:  # given their signs there is no other order, so take the chance of the signs
        return 1, 0.5 ** (len(above) - 1)

    def ways(ups: int, downs: int) -> int:
        return comb(n - 1, ups - 1) * comb(m - 1, downs - 1)

    count = sum(ways(r // 2, r - r // 2) + ways(r - r // 2, r // 2) for r in range(2, runs + 1))
    return runs, count / comb(n + m, n)
