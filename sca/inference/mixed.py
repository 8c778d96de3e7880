"""Fits of a `Problem` whose table marks some parameters as random effects."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sca._runtime.threads import serial_blas
from sca.inference.descent import Point
from sca.inference.laplace import Marginal, minimise_marginal
from sca.inference.optimum import Optimum, best_of
from sca.inference.problem import AnyProblem, Parameters


def minimise_mixed(
    problem: AnyProblem,
    starts: Sequence[np.ndarray],
    hessian: bool,
    curvature: np.ndarray | None,
    workers: int | None,
    on_step: Callable[[float], None] | None,
) -> Optimum:
    """As `minimise`, from each start. A `curvature` serves only if there is just one."""
    fit = partial(
        minimise_marginal, blocks=_blocks(problem.parameters), workers=workers, on_step=on_step
    )
    if len(starts) == 1:
        return fit(problem.at(starts[0]), hessian=hessian, curvature=curvature)
    best = best_of([fit(problem.at(values), hessian=False) for values in starts])
    if not hessian:
        return best
    return replace(fit(problem.at(best.values), curvature=best.curvature), others=best.others)


@serial_blas()
def mixed_at_values(problem: AnyProblem) -> Optimum:
    """The marginal objective at the fixed effects' own values, with the others at their mode."""
    table = problem.parameters
    marginal = Marginal(problem, _blocks(table), workers=None)
    # A value is used as it is given, even outside its bounds.
    x = np.asarray(table.values, float)[marginal.free]
    return marginal.optimum(Point(x, *marginal(x)), None, hessian=False)


def _blocks(table: Parameters) -> list[np.ndarray]:
    """Effects that stand apart cost nothing, since they share the others' derivatives."""
    apart = table.integrated & (False if table.apart is None else table.apart)
    blocks = [np.flatnonzero(table.integrated & ~apart), *np.flatnonzero(apart)[:, None]]
    return [block for block in blocks if len(block)]


def laplace_terms(optimum: Optimum) -> dict[str, float]:
    """What integrating adds to the joint objective, as a component of the likelihood."""
    table = optimum.parameters
    if not (random := table.integrated[table.free]).any():
        return {}
    if optimum.curvature is None:
        return {"laplace": np.nan}
    hessian = optimum.curvature[np.ix_(random, random)]
    return {"laplace": float(np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2)}
