"""The minimum of a `Problem`, and what is known about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sca._runtime.threads import serial_blas
from sca.inference import rivals
from sca.inference.covariance import FLAT, Covariance
from sca.inference.descent import TOLERANCE, Descent, Landscape, Point, descend, positive_definite
from sca.inference.objective import CompiledObjective
from sca.inference.problem import Parameters, Problem
from sca.inference.starts import cold_start, finite_start

NOT_FINITE = "The objective or its gradient is not finite at or near the starting values."


class OtherOptimum(NamedTuple):
    objective: float
    values: np.ndarray


@dataclass(frozen=True)
class Optimum:
    """Where a fit ended."""

    parameters: Parameters  # `values` are the estimates
    objective: float
    max_gradient: float  # among the free parameters that no bound holds
    evaluations: int = 0
    others: tuple[OtherOptimum, ...] = ()  # worse optima that were seen, the best first
    curvature: np.ndarray | None = None  # near the Hessian; speeds the fit of a like problem
    hessian: np.ndarray | None = None  # exact, of the free parameters
    covariance: Covariance | None = None

    @property
    def values(self) -> np.ndarray:
        return self.parameters.values

    @property
    def converged(self) -> bool:
        return bool(np.isfinite(self.objective) and self.max_gradient < TOLERANCE)

    @property
    def errors(self) -> np.ndarray:
        """Standard errors: NaN if fixed, on a bound, not determined, or without a Hessian."""
        if self.covariance is None:
            return np.full(len(self.values), np.nan)
        return np.where(self.parameters.free & ~self._bound(0), self.covariance.errors, np.nan)

    @property
    def on_bound(self) -> tuple[str, ...]:
        """Free parameters on a bound, or within a thousandth of their range and size of one."""
        return self._names(self._bound(1e-3))

    @property
    def undetermined(self) -> tuple[str, ...]:
        """Parameters with no standard error, or one wider than their bounds."""
        if self.covariance is None:
            return ()
        table = self.parameters
        return self._names(~self._bound(0) & ~(self.errors <= table.upper - table.lower))

    @property
    def warnings(self) -> list[str]:
        """What the user should be told."""
        if not np.isfinite(self.objective):
            return [NOT_FINITE]
        said = []
        if not self.converged:
            said.append(
                f"The fit did not converge: its largest gradient is {self.max_gradient:.3g}, "
                f"and should be under {TOLERANCE:g}."
            )
        if self.on_bound:
            said.append(f"On a bound: {', '.join(self.on_bound)}.")
        if self.covariance is not None and len(self.covariance.flat):
            said.append("The Hessian is not positive definite, so some standard errors are empty.")
        if self.undetermined:
            said.append(f"The data do not determine {', '.join(self.undetermined)}.")
        if self.others:
            seen = ", ".join(f"{other.objective:.3f}" for other in self.others)
            said.append(
                f"There is more than one optimum. The best, {self.objective:.3f}, was kept; "
                f"also seen: {seen}."
            )
        return said

    def _bound(self, share: float) -> np.ndarray:
        table = self.parameters
        margin = share * np.minimum(table.upper - table.lower, np.maximum(abs(table.values), 1e-3))
        return (table.values - table.lower <= margin) | (table.upper - table.values <= margin)

    def _names(self, chosen: np.ndarray) -> tuple[str, ...]:
        table = self.parameters
        return tuple(table.names[i] for i in np.flatnonzero(chosen & table.free))


@serial_blas()
def minimise(
    problem: Problem,
    *,
    hessian: bool = True,
    search: bool = True,
    start: np.ndarray | None = None,
    curvature: np.ndarray | None = None,
    workers: int | None = None,
    watch: Callable[[float], None] | None = None,
) -> Optimum:
    """Fit a problem. A fit that fails is returned too, marked as not converged.

    Args:
        hessian: finish with exact Newton steps, and give the covariance.
        search: look for other optima nearby, and keep the best.
        start: values of all parameters, of which the free ones replace the problem's.
        curvature: with `start`, that of a like problem with the same free parameters.
        workers: threads to use; by default one for each core.
        watch: called with the objective after each step, to show progress.
    """
    if problem.parameters.integrated.any():
        from sca.inference.mixed import minimise_mixed

        return minimise_mixed(problem, hessian, search, start, curvature, workers, watch)
    surface = CompiledObjective(problem, workers)
    if hessian:
        surface.start_compiling(hessian)
    land = replace(surface.landscape, watch=watch)
    table = problem.parameters
    if start is None:
        point, curvature = cold_start(land, table)
    else:
        point = finite_start(land, np.asarray(start, float)[surface.free])
    found = rivals.gather(land, [(point, curvature)])
    if not found:
        return Optimum(table, np.nan, np.nan, surface.evaluations)
    if search:
        found = rivals.search(land, found)
    best, exact, covariance = found[0], None, None
    if hessian:
        best, exact = _finish(land, best, surface.hessian)
        x = best.point.x
        inside = (land.lower < x) & (x < land.upper)
        covariance = Covariance.from_hessian(
            exact[np.ix_(inside, inside)],
            land.reach(x)[inside],
            surface.free[inside],
            len(table.values),
        )
    others = tuple(
        OtherOptimum(point.objective, surface.values(point.x))
        for point, _ in found
        if point.objective > best.point.objective + rivals.SAME_OBJECTIVE
    )
    return Optimum(
        replace(table, values=surface.values(best.point.x)),
        best.point.objective,
        land.max_gradient(best.point),
        surface.evaluations,
        others,
        best.curvature,
        exact,
        covariance,
    )


def at_values(problem: Problem) -> Optimum:
    """The problem at its own values, with no fitting."""
    if problem.parameters.integrated.any():
        from sca.inference.mixed import mixed_at_values

        return mixed_at_values(problem)
    surface = CompiledObjective(problem)
    x = problem.parameters.values[surface.free]
    point = Point(x, *surface(x))
    return Optimum(problem.parameters, point.objective, surface.landscape.max_gradient(point), 1)


def _finish(
    land: Landscape, best: Descent, hessian_at: Callable[[np.ndarray], np.ndarray]
) -> tuple[Descent, np.ndarray]:
    """Exact Newton steps, and a way off a saddle. Returns the Hessian where they end."""
    for _ in range(4):
        point, hessian = best.point, hessian_at(best.point.x)
        curvature = positive_definite(hessian, land.reach(point.x))
        start = _off_saddle(land, point, hessian)
        best = descend(land, start, curvature, tolerance=TOLERANCE / 100, gain=1e-13, max_steps=8)
        if start is not point or land.max_gradient(best.point) >= TOLERANCE:
            best = descend(land, *best)
        if land.max_gradient(point) < TOLERANCE <= land.max_gradient(best.point) and start is point:
            return Descent(point, curvature), hessian
        moved = best.point.x - point.x
        # So short a move leaves the Hessian as it was, unless that is all but singular.
        if moved @ curvature @ moved < 1e-8 and (
            not moved.any() or _least_curvature(land, point, hessian)[0] > 1e3 * FLAT
        ):
            return Descent(best.point, curvature), hessian
    return best, hessian_at(best.point.x)


def _least_curvature(
    land: Landscape, point: Point, hessian: np.ndarray
) -> tuple[float, np.ndarray]:
    """The least eigenvalue of the scaled Hessian off the bounds, and its direction."""
    inside = (land.lower < point.x) & (point.x < land.upper) & (np.diag(hessian) != 0)
    block, direction = hessian[np.ix_(inside, inside)], np.zeros_like(point.x)
    if not inside.any() or not np.isfinite(block).all():
        return np.inf, direction
    scale = np.sqrt(abs(np.diag(block)))
    roots, vectors = np.linalg.eigh(block / np.outer(scale, scale))
    direction[inside] = vectors[:, 0] / scale
    return roots[0], direction


def _off_saddle(land: Landscape, point: Point, hessian: np.ndarray) -> Point:
    """A clearly lower point in a direction of downward curvature, or else the same point."""
    root, direction = _least_curvature(land, point, hessian)
    if root < -FLAT:
        direction /= np.max(abs(direction) / land.reach(point.x))
        for length in (1, -1, 0.1, -0.1, 0.01, -0.01):
            other = land.at(point.x + length * direction)
            if other.objective < point.objective - 1e-7:
                return other
    return point
