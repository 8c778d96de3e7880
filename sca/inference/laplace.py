"""Random effects, integrated out by the Laplace approximation.

The problem's objective is the joint negative log-density f(θ, u), with every constant that
matters. With H the Hessian in u at the mode û(θ), the marginal objective is

    f(θ, û) + ½ log |H| − (n / 2) log 2π.

Its gradient is exact: that of log |H| takes third derivatives along H⁻¹, and the mode's own
movement comes from the implicit function theorem (Kristensen et al. 2016).
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from sca.inference.covariance import Covariance
from sca.inference.derivatives import Static, hessian_times, value_and_gradient
from sca.inference.descent import TOLERANCE, Landscape, descend
from sca.inference.optimiser import Optimum
from sca.inference.problem import Problem, Tree
from sca.inference.starts import finite_start
from sca.inference.surface import prepared
from sca.runtime.programs import program
from sca.runtime.threads import thread_map

_AT_MODE = 1e-20  # Newton's decrement, which is twice the fall that a full step promises
_ROUNDING = 1e-9  # a decrement so small that the objective cannot show whether a step helps


class Mode(NamedTuple):
    values: np.ndarray  # of all parameters, with the random effects at their mode
    objective: float  # marginal
    gradient: np.ndarray  # of the joint objective
    inverse: np.ndarray  # of the Hessian, by block


class Marginal:
    """Calling it with the free fixed effects gives the marginal objective and its gradient.

    `blocks` lists the indices of the random effects, in sets that no term of the objective joins.
    One set is the dense case. The work grows with the largest set, not with their number. Random
    effects range over the whole line, whatever their bounds.
    """

    def __init__(self, problem: Problem, blocks: Sequence[Any], workers: int | None = 1) -> None:
        table = problem.parameters
        self.problem, self.workers, self.evaluations = problem, workers, 0
        self.random = np.concatenate(blocks).astype(int)
        if not 0 < len(self.random) == len(set(self.random)):
            raise ValueError("each random effect must be in exactly one block")
        self.free = np.setdiff1d(np.flatnonzero(table.free), self.random)
        sizes = np.array([len(block) for block in blocks])
        self._real = np.arange(sizes.max()) < sizes[:, None]  # short blocks are padded
        self._arrays = prepared(problem)
        self._best: Mode | None = None

        static, v = (problem.objective, problem.shape), np.asarray(table.values, float)
        derivatives: list[Callable[..., Array]] = [value_and_gradient, hessian_times, _third]
        compiling = [
            program(function, static).start_compiling(v, self._arrays, *[v] * extra)
            for extra, function in enumerate(derivatives)
        ]
        self._first, self._second, self._third = (future.result() for future in compiling)

    @property
    def landscape(self) -> Landscape:
        table = self.problem.parameters
        # One thread, since each search for the mode starts from an earlier one.
        return Landscape(self, table.lower[self.free], table.upper[self.free], workers=1)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self.evaluations += 1
        if (mode := self.mode(x)) is None:
            return np.inf, np.zeros(len(x))

        def along(j: int) -> np.ndarray:
            column = self._spread(mode.inverse[:, :, j])
            return np.asarray(self._third(mode.values, self._arrays, self._seed(j), column))

        gradient = mode.gradient + sum(thread_map(along, self._columns, self.workers)) / 2
        gradient -= self._times(mode.values, self._solve(mode.inverse, gradient))
        gradient = gradient[self.free]
        return (mode.objective if np.isfinite(gradient).all() else np.inf), gradient

    def mode(self, x: np.ndarray) -> Mode | None:
        """The best random effects at these fixed effects, or None if they have no minimum."""
        found = None
        starts = [] if self._best is None else [(self._best.values, self._best.inverse)]
        for start, inverse in [*starts, (self.problem.parameters.values, None)]:
            values = np.array(start, float)
            values[self.free] = x
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                found = self._newton(values, inverse)
            if found is not None:
                if self._best is None:
                    self.check_blocks(found)
                if self._best is None or found.objective < self._best.objective:
                    self._best = found
                break
        return found

    def check_blocks(self, mode: Mode) -> None:
        """Blocks that are not independent would give a wrong answer with no other sign."""
        scale = np.sqrt(np.diagonal(mode.inverse, axis1=1, axis2=2))
        probe = self._spread(scale * np.random.default_rng(0).normal(size=scale.shape))
        error = self._solve(mode.inverse, self._times(mode.values, probe)) - probe
        if np.max(abs(self._gather(error) / scale)) > 1e-4:
            raise ValueError("the objective joins random effects of different blocks")

    def covariance(self, mode: Mode, hessian: np.ndarray, inside: np.ndarray) -> Covariance:
        """Of all parameters: the mode moves with the fixed effects, and has its own spread."""
        reach = self.landscape.reach(mode.values[self.free])[inside]
        size = len(mode.values)
        fixed = Covariance.from_hessian(
            hessian[np.ix_(inside, inside)], reach, self.free[inside], size
        )

        def with_mode(rows: np.ndarray) -> np.ndarray:
            moves = [self._solve(mode.inverse, self._times(mode.values, row)) for row in rows]
            return rows - np.reshape(moves, rows.shape)

        roots, own = np.linalg.cholesky(mode.inverse), []
        for block, j in zip(*np.nonzero(self._real), strict=True):
            alone = np.arange(len(roots))[:, None] == block
            own.append(self._spread(roots[:, :, j] * alone))
        return Covariance(np.vstack([with_mode(fixed.directions), *own]), with_mode(fixed.flat))

    def _newton(self, values: np.ndarray, inverse: np.ndarray | None) -> Mode | None:
        """Newton's method, which keeps an old Hessian for as long as that makes quick progress."""
        value, gradient = self._joint(values)
        last = np.inf
        for _ in range(200):
            if not (np.isfinite(value) and np.isfinite(gradient).all()):
                return None
            stale = np.inf if inverse is None else gradient @ self._solve(inverse, gradient)
            if inverse is None or not _AT_MODE < stale < last / 10:
                inverse, log_determinant = _invert(self._hessian(values))
                decrement = gradient @ self._solve(inverse, gradient)
                if decrement < _AT_MODE or last / 10 < decrement < _ROUNDING:
                    objective = value + (log_determinant - len(self.random) * np.log(2 * np.pi)) / 2
                    found = Mode(values, objective, gradient, inverse)
                    return found if np.isfinite(objective) else None
            step = self._solve(inverse, gradient)
            last = gradient @ step
            for length in 0.5 ** np.arange(40):
                trial = self._joint(values - length * step)
                if trial[0] < value or last < _ROUNDING * max(1.0, abs(value) / 1e4):
                    break
            else:
                return None
            values, (value, gradient) = values - length * step, trial
        return None

    def _hessian(self, values: np.ndarray) -> np.ndarray:
        """One product gives a column of every block."""

        def column(j: int) -> np.ndarray:
            return self._gather(self._times(values, self._seed(j)))

        blocks = np.stack(thread_map(column, self._columns, self.workers), axis=2)
        blocks = (blocks + blocks.transpose(0, 2, 1)) / 2
        return blocks + np.eye(blocks.shape[1]) * ~self._real[:, None]

    @property
    def _columns(self) -> range:
        return range(self._real.shape[1])

    def _joint(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        both = np.asarray(self._first(values, self._arrays))
        return float(both[0]), both[1:]

    def _times(self, values: np.ndarray, direction: np.ndarray) -> np.ndarray:
        return np.asarray(self._second(values, self._arrays, direction))

    def _solve(self, inverse: np.ndarray, vector: np.ndarray) -> np.ndarray:
        return self._spread(np.einsum("bij,bj->bi", inverse, self._gather(vector)))

    def _seed(self, j: int) -> np.ndarray:
        return self._spread(self._real & (np.arange(self._real.shape[1]) == j))

    def _gather(self, vector: np.ndarray) -> np.ndarray:
        """The random effects' part of a vector over all parameters, by block."""
        blocks = np.zeros(self._real.shape)
        blocks[self._real] = vector[self.random]
        return blocks

    def _spread(self, blocks: np.ndarray) -> np.ndarray:
        vector = np.zeros(len(self.problem.parameters.values))
        vector[self.random] = blocks[self._real]
        return vector


def minimise_marginal(
    problem: Problem, blocks: Sequence[Any], *, hessian: bool = True, workers: int | None = 1
) -> Optimum:
    """Fit the fixed effects, with the random effects in `blocks` integrated out.

    The values include the random effects at their mode, and so does the covariance, which lets
    `delta_method` work as for any fit. `hessian` and `curvature` are of the fixed effects alone.
    """
    marginal = Marginal(problem, blocks, workers)
    land, table = marginal.landscape, problem.parameters
    is_fixed = np.isin(np.arange(len(table.values)), marginal.free)
    start = finite_start(land, np.asarray(table.values, float)[is_fixed])
    if not np.isfinite(start.objective):
        return Optimum(table, np.nan, np.nan, marginal.evaluations)
    point, curvature = descend(land, start, tolerance=TOLERANCE / 10)
    mode = marginal.mode(point.x)
    if mode is None:
        return Optimum(table, np.nan, np.nan, marginal.evaluations)
    marginal.check_blocks(mode)
    measured = covariance = None
    if hessian:
        measured = land.measure_hessian(point)
        inside = (land.lower < point.x) & (point.x < land.upper)
        covariance = marginal.covariance(mode, measured, inside)
    return Optimum(
        replace(table, values=mode.values),
        point.objective,
        land.max_gradient(point),
        marginal.evaluations,
        curvature=curvature,
        hessian=measured,
        covariance=covariance,
    )


def _third(static: Static, values: Array, arrays: Tree, left: Array, right: Array) -> Array:
    """The gradient of left · Hessian · right."""
    return jax.jvp(lambda v: hessian_times(static, v, arrays, left), (values,), (right,))[1]


def _invert(blocks: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse and log determinant. Where the blocks are not positive definite, the first has
    its curvature turned upward, so that a step goes downhill, and the second is NaN."""
    scale = np.sqrt(np.maximum(abs(np.diagonal(blocks, axis1=1, axis2=2)), 1e-100))
    outer = scale[:, :, None] * scale[:, None]
    roots, vectors = np.linalg.eigh(blocks / outer)
    upward = np.where(roots > 0, roots, np.maximum(-roots, 1e-6))
    inverse = (vectors / upward[:, None]) @ vectors.transpose(0, 2, 1) / outer
    return inverse, np.log(roots).sum() + 2 * np.log(scale).sum() if roots.min() > 0 else np.nan
