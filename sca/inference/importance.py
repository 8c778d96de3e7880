"""The Laplace approximation, checked by annealed importance sampling (Neal 2001).

Plain draws from its normal distribution are no use in a stock model: the data fix sums of year
classes, which makes curved ridges that few draws land on. So each draw is carried towards the true
distribution by Hamiltonian steps, and its weight takes account of the way there.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sca._runtime.threads import serial_blas, thread_map
from sca.inference.laplace import marginal_curvature, mode_slopes
from sca.inference.objective import CompiledObjective
from sca.inference.optimum import Optimum
from sca.inference.problem import AnyProblem

_TURN = 0.35  # of a step, in radians of the normal distribution's own circular motion
_KEPT = 0.9  # of the momentum, from step to step


class Sampled(NamedTuple):
    """Each pair is an estimate and its Monte Carlo standard error."""

    correction: tuple[float, float]  # the true marginal objective, less the approximation
    effective_draws: float
    places: np.ndarray  # of the fixed effects that no bound holds
    shifts: tuple[np.ndarray, np.ndarray]  # towards the true optimum, in their standard errors


@serial_blas()
def importance_sample(
    problem: AnyProblem, optimum: Optimum, draws: int, steps: int, seed: int
) -> Sampled:
    """The error of the Laplace approximation at a fit, from `draws` paths of `steps` steps.

    The true marginal gradient is the weighted mean of the joint one, and a Newton step along it
    gives the shifts.
    """
    assert optimum.curvature is not None
    table, compiled, precision = optimum.parameters, CompiledObjective(problem), optimum.curvature
    x, random = table.values[compiled.free], table.integrated[compiled.free]
    hessian = precision[np.ix_(random, random)]
    root, least = np.linalg.inv(np.linalg.cholesky(hessian)).T, compiled(x)[0]

    def at(z: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        point = x.copy()
        point[random] += root @ z
        objective, gradient = compiled(point)
        return objective - least, gradient[random] @ root - z, gradient

    carry = partial(_anneal, at, len(hessian), steps)
    paths = thread_map(carry, np.random.default_rng(seed).spawn(draws))
    log_weights, gradients = map(np.array, zip(*paths, strict=True))
    with np.errstate(invalid="ignore"):  # where every path is lost, nothing is known
        weights = np.exp(log_weights - (top := log_weights.max()))
    correction, weights = -top - np.log(weights.mean()), weights / weights.sum()

    # The random effects' own gradient has a mean of zero, and taking it out leaves less noise.
    following = mode_slopes(precision, random)
    inside = ((compiled.lower < x) & (x < compiled.upper))[~random]
    scores = (gradients[:, ~random] - gradients[:, random] @ following)[:, inside]
    covariance = np.linalg.inv(marginal_curvature(precision, random)[np.ix_(inside, inside)])
    each = -scores @ covariance / np.sqrt(np.diag(covariance))
    shifts = weights @ each
    return Sampled(
        (float(correction), float(np.linalg.norm(weights - 1 / draws))),
        float(1 / np.sum(weights**2)),
        compiled.free[~random][inside],
        (shifts, np.linalg.norm(weights[:, None] * (each - shifts), axis=0)),
    )


@np.errstate(all="ignore")
def _anneal(
    at: Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]],
    size: int,
    steps: int,
    random: np.random.Generator,
) -> tuple[float, np.ndarray]:
    """One draw's log weight, and the joint gradient where it ends.

    `at` gives the rise in the objective, the part of its slope that the normal distribution lacks,
    and the gradient. Steps keep volume, so the weight is exact however roughly they move.
    """
    z, momentum = random.normal(size=(2, size))
    log_weight, (rise, excess, gradient) = z @ z / 2, at(z)
    for share in ((np.arange(steps) + 1) / steps) ** 2:
        momentum = _KEPT * momentum + np.sqrt(1 - _KEPT**2) * random.normal(size=size)
        log_weight += momentum @ momentum / 2
        turned = (z + 1j * (momentum - share * excess * _TURN / 2)) * np.exp(-1j * _TURN)
        rise, excess, gradient = at(z := turned.real)
        momentum = turned.imag - share * excess * _TURN / 2
        log_weight -= momentum @ momentum / 2
        if not np.isfinite(log_weight - rise):
            return -np.inf, np.zeros_like(gradient)
    return log_weight - rise, gradient
