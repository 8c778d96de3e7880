"""The minimum of a `Problem`, and what is known about it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sca._runtime.threads import serial_blas
from sca.inference import laplace, local_optima
from sca.inference.covariance import FLAT, Covariance
from sca.inference.descent import (
    TOLERANCE,
    BoundedObjective,
    Descent,
    Point,
    descend,
)
from sca.inference.objective import CompiledObjective
from sca.inference.optimum import NOT_FINITE, Optimum, OtherOptimum, best_of
from sca.inference.problem import AnyProblem
from sca.inference.starts import cold_start, finite_start

__all__ = ["NOT_FINITE", "Optimum", "OtherOptimum", "at_values", "minimise"]

_FOLLOWED = 2  # other optima of a penalised fit from which random effects are fitted too


@serial_blas()
def minimise(
    problem: AnyProblem,
    *,
    hessian: bool = True,
    search: bool = True,
    start: np.ndarray | None = None,
    curvature: np.ndarray | None = None,
    workers: int | None = None,
    on_step: Callable[[float], None] | None = None,
) -> Optimum:
    """Fit a problem. A fit that fails is returned too, marked as not converged.

    Args:
        hessian: finish with exact Newton steps, and give the covariance.
        search: look for other optima nearby, and keep the best.
        start: values of all parameters, of which the free ones replace the problem's.
        curvature: with `start`, that of a like problem with the same free parameters.
        workers: threads to use; by default one for each core.
        on_step: called with the objective after each step, to show progress.

    With random effects and no `start`, a penalised fit at the starting variances finds one cheaply.
    Only that first fit looks for other optima. A state-space model has no such fit, and no search.
    """
    table = problem.parameters
    if table.states:
        from sca.inference.state_space import minimise_states  # it imports SciPy, which is slow

        if start is not None:
            problem = problem.at(np.where(table.free | table.integrated, start, table.values))
        return minimise_states(
            problem, hessian=hessian, curvature=curvature, workers=workers, on_step=on_step
        )
    if table.integrated.any():
        laplace.start_compiling(problem)
        if start is None:
            plain = replace(problem, parameters=table.penalised())
            first = minimise(plain, hessian=False, search=search, workers=workers, on_step=on_step)
            starts = [first.values, *(other.values for other in first.others[:_FOLLOWED])]
        else:
            starts = [np.where(table.free, start, table.values)]
        blocks = laplace.blocks_of(table)
        fit = partial(laplace.minimise_marginal, blocks=blocks, workers=workers, on_step=on_step)
        if len(starts) == 1:  # else the given curvature would be that of only one of them
            return fit(problem.at(starts[0]), hessian=hessian, curvature=curvature)
        rough = best_of([fit(problem.at(values), hessian=False) for values in starts])
        if not hessian:
            return rough
        return replace(
            fit(problem.at(rough.values), curvature=rough.curvature), others=rough.others
        )
    compiled = CompiledObjective(problem, workers)
    if hessian:
        compiled.start_compiling(hessian)
    bounded = replace(compiled.bounded, on_step=on_step)
    if start is None:
        point, curvature = cold_start(bounded, table)
    else:
        point = finite_start(bounded, np.asarray(start, float)[compiled.free])
    found = local_optima.descend_from(bounded, [(point, curvature)])
    if not found:
        return Optimum(table, np.nan, np.nan, compiled.evaluations)
    exact = None
    if hessian:  # first, so that the search need not measure it. The search seldom moves the fit.
        found[0], exact = _finish(bounded, found[0], compiled.hessian)
    nearest = found[0].point
    if search:
        found = local_optima.search(bounded, found, exact)
    if search and problem.leaves_plateaus:
        found = local_optima.off_plateau(bounded, found, table.values[table.free])
    if exact is None:
        return Optimum.of(table, bounded, found, compiled.evaluations)
    if found[0].point is not nearest:
        found[0], exact = _finish(bounded, found[0], compiled.hessian)
    optimum = Optimum.of(table, bounded, found, compiled.evaluations)
    covariance = Covariance.from_hessian(exact, bounded, optimum.values, compiled.free)
    return replace(optimum, hessian=exact, covariance=covariance)


def at_values(problem: AnyProblem) -> Optimum:
    """The problem at its own values, even outside their bounds. Random effects go to their mode."""
    table = problem.parameters
    if table.states:
        from sca.inference.state_space import states_at_values

        with serial_blas():
            return states_at_values(problem)
    if table.integrated.any():
        marginal = laplace.Marginal(problem, laplace.blocks_of(table), workers=None)
        x = np.asarray(table.values, float)[marginal.free]
        with serial_blas():
            return marginal.optimum(Point(x, *marginal(x)), None, hessian=False)
    compiled, x = CompiledObjective(problem), table.values[table.free]
    point = Point(x, *compiled(x))
    return Optimum(table, point.objective, compiled.bounded.max_gradient(point), 1)


def _finish(
    bounded: BoundedObjective, best: Descent, hessian_at: Callable[[np.ndarray], np.ndarray]
) -> tuple[Descent, np.ndarray]:
    """Exact Newton steps, and a way off a saddle. Returns the Hessian where they end."""
    for _ in range(4):
        point, hessian = best.point, hessian_at(best.point.x)
        curvature = bounded.curvature(point, hessian)
        start = _off_saddle(bounded, point, hessian)
        best = descend(
            bounded, start, curvature, tolerance=TOLERANCE / 100, gain=1e-13, max_steps=8
        )
        if start is not point or not bounded.converged(best.point):
            best = descend(bounded, *best)
        if start is point and bounded.converged(point) and not bounded.converged(best.point):
            return Descent(point, curvature), hessian
        moved = best.point.x - point.x
        # So short a move leaves the Hessian as it was, unless that is all but singular.
        if moved @ curvature @ moved < 1e-8 and (
            not moved.any() or _least_curvature(bounded, point, hessian)[0] > 1e3 * FLAT
        ):
            return Descent(best.point, curvature), hessian
    return best, hessian_at(best.point.x)


def _least_curvature(
    bounded: BoundedObjective, point: Point, hessian: np.ndarray
) -> tuple[float, np.ndarray]:
    """The least eigenvalue of the scaled Hessian off the bounds, and its direction."""
    inside = bounded.inside(point.x) & (np.diag(hessian) != 0)
    block, direction = hessian[np.ix_(inside, inside)], np.zeros_like(point.x)
    if not inside.any() or not np.isfinite(block).all():
        return np.inf, direction
    scale = np.sqrt(abs(np.diag(block)))
    roots, vectors = np.linalg.eigh(block / np.outer(scale, scale))
    direction[inside] = vectors[:, 0] / scale
    return roots[0], direction


def _off_saddle(bounded: BoundedObjective, point: Point, hessian: np.ndarray) -> Point:
    """A clearly lower point in a direction of downward curvature, or else the same point."""
    root, direction = _least_curvature(bounded, point, hessian)
    if root < -FLAT:
        direction /= np.max(abs(direction) / bounded.step_limit(point.x))
        for length in (1, -1, 0.1, -0.1, 0.01, -0.01):
            other = bounded.at(point.x + length * direction)
            if other.objective < point.objective - 1e-7:
                return other
    return point
