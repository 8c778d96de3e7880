"""Random effects, integrated out by the Laplace approximation.

The problem's objective is the joint negative log-density f(θ, u), with every constant that
matters. With H the Hessian in u at the mode û(θ), the marginal objective is

    f(θ, û) + ½ log |H| − (n / 2) log 2π.

Its gradient is exact. With H⁻¹ = LL', that of log |H| is the sum over L's columns l of the gradient
of l'Hl, so one program of one direction serves for any number of effects. The mode's own movement
comes from the implicit function theorem (Kristensen et al. 2016).
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from jax import Array

from sca._runtime.programs import program
from sca._runtime.threads import result_of, thread_map
from sca.inference.covariance import Covariance
from sca.inference.derivatives import curvature_gradient, hessian_times, value_and_gradient
from sca.inference.descent import TOLERANCE, BoundedObjective, Point, descend
from sca.inference.mode import Mode, find_mode
from sca.inference.objective import prepared
from sca.inference.optimum import Optimum
from sca.inference.problem import AnyProblem, Parameters
from sca.inference.starts import finite_start


class _Inverse(NamedTuple):
    """Of the random effects' Hessian. Both are by block."""

    hessian: np.ndarray
    blocks: np.ndarray
    log_determinant: float
    solve: Callable[[np.ndarray], np.ndarray]  # for a vector over all parameters


_Mode: TypeAlias = Mode[_Inverse]  # whose `x` is all parameters


def start_compiling(problem: AnyProblem) -> list[Future[Callable[..., Array]]]:
    """The programs for the first, second and third derivatives."""
    static, v = (problem.objective, problem.shape), np.asarray(problem.parameters.values, float)
    return [
        program(value_and_gradient, static).start_compiling(v, prepared(problem)),
        program(hessian_times, static).start_compiling(v, prepared(problem), v),
        program(curvature_gradient, static).start_compiling(v, prepared(problem), v),
    ]


class Marginal:
    """Calling it with the free fixed effects gives the marginal objective and its gradient.

    `blocks` lists the indices of the random effects, in sets that no term of the objective joins.
    One set is the dense case. The work grows with the largest set, not with their number. Random
    effects range over the whole line, whatever their bounds.
    """

    def __init__(
        self, problem: AnyProblem, blocks: Sequence[np.ndarray], workers: int | None = 1
    ) -> None:
        table = problem.parameters
        self.problem, self.workers, self.evaluations = problem, workers, 0
        self.random = np.concatenate(blocks).astype(int)
        if not 0 < len(self.random) == len(set(self.random)):
            raise ValueError("each random effect must be in exactly one block")
        self.free = np.setdiff1d(np.flatnonzero(table.free), self.random)
        self._moving = np.union1d(self.free, self.random)
        sizes = np.array([len(block) for block in blocks])
        self._real = np.arange(sizes.max()) < sizes[:, None]  # short blocks are padded
        self._arrays = prepared(problem)
        self._best: _Mode | None = None
        self._first, self._second, self._third = map(result_of, start_compiling(problem))

    @property
    def bounded(self) -> BoundedObjective:
        table = self.problem.parameters
        # One thread, since each search for the mode starts from an earlier one.
        return BoundedObjective(self, table.lower[self.free], table.upper[self.free], workers=1)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self.evaluations += 1
        if (mode := self.mode(x)) is None:
            return np.inf, np.zeros(len(x))

        roots = np.linalg.cholesky(mode.factor.blocks)

        def along(j: int) -> np.ndarray:
            column = self._spread(roots[:, :, j])
            return np.asarray(self._third(mode.x, self._arrays, column))

        gradient = mode.gradient + sum(thread_map(along, self._columns, self.workers)) / 2
        gradient -= self._times(mode.x, mode.factor.solve(gradient))
        gradient = gradient[self.free]
        return (mode.objective if np.isfinite(gradient).all() else np.inf), gradient

    def mode(self, x: np.ndarray) -> _Mode | None:
        """The best random effects at these fixed effects, or None if they have no minimum."""
        if self._best is not None and np.array_equal(x, self._best.x[self.free]):
            return self._best
        found = None
        starts = [] if self._best is None else [(self._best.x, self._best.factor)]
        for start, inverse in [*starts, (self.problem.parameters.values, None)]:
            values = np.array(start, float)
            values[self.free] = x
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                found = find_mode(self._joint, self._inverse, values, inverse, len(self.random))
            if found is not None:
                if self._best is None:
                    self.check_blocks(found)
                if self._best is None or found.objective < self._best.objective:
                    self._best = found
                break
        return found

    def check_blocks(self, mode: _Mode) -> None:
        """Blocks that are not independent would give a wrong answer with no other sign."""
        scale = np.sqrt(np.diagonal(mode.factor.blocks, axis1=1, axis2=2))
        probe = self._spread(scale * np.random.default_rng(0).normal(size=scale.shape))
        error = mode.factor.solve(self._times(mode.x, probe)) - probe
        if np.max(abs(self._gather(error) / scale)) > 1e-4:
            raise ValueError("the objective joins random effects of different blocks")

    def first_curvature(self, point: Point, precision: np.ndarray | None) -> np.ndarray:
        """Near the marginal Hessian: from a like problem's `precision`, or else measured.

        The log determinant bends little but with the variances, so only their columns need its
        costly gradient.
        """
        bounded, table, mode = self.bounded, self.problem.parameters, self.mode(point.x)
        if precision is not None:
            hessian = marginal_curvature(precision, np.isin(self._moving, self.random))
        elif table.variances is None or mode is None:
            hessian = bounded.measure_hessian(point)
        else:
            known = ~table.variances[self.free]
            rows, moves = self._across(mode)
            joint = rows[:, self.free] - rows[:, self.random] @ moves.T
            hessian = bounded.measure_hessian(point, known) + joint * np.outer(known, known)
        return bounded.curvature(point, hessian)

    def optimum(self, point: Point, curvature: np.ndarray | None, hessian: bool) -> Optimum:
        """All that is known of a point. Its `curvature` serves unless the `hessian` is measured."""
        bounded, table = self.bounded, self.problem.parameters
        if not np.isfinite(point.objective) or (mode := self.mode(point.x)) is None:
            return Optimum(table, np.nan, np.nan, self.evaluations)
        self.check_blocks(mode)
        precision, measured, covariance = self.precision(mode), None, None
        if hessian:
            measured = bounded.measure_hessian(point)
            curvature = bounded.curvature(point, measured)
            covariance = self.covariance(mode, measured)
        return Optimum(
            replace(table, values=mode.x),
            point.objective,
            bounded.max_gradient(point),
            self.evaluations,
            curvature=precision(np.eye(len(point.x)) if curvature is None else curvature),
            hessian=None if measured is None else precision(measured),
            covariance=covariance,
        )

    def precision(self, mode: _Mode) -> Callable[[np.ndarray], np.ndarray]:
        """From a marginal curvature, that of all free parameters whose inverse is their covariance.

        Its rows for the random effects are those of the joint objective's exact Hessian.
        """
        rows, moves = self._across(mode)
        fixed, random = (np.searchsorted(self._moving, x) for x in (self.free, self.random))
        across, whole = rows[:, self.random], np.zeros((len(self._moving),) * 2)
        whole[np.ix_(fixed, random)], whole[np.ix_(random, fixed)] = across, across.T
        places = np.split(random, np.cumsum(self._real.sum(1))[:-1])
        for place, block in zip(places, mode.factor.hessian, strict=True):
            whole[np.ix_(place, place)] = block[: len(place), : len(place)]

        def complete(marginal: np.ndarray) -> np.ndarray:
            both = whole.copy()
            both[np.ix_(fixed, fixed)] = marginal + across @ moves.T
            return both

        return complete

    def _across(self, mode: _Mode) -> tuple[np.ndarray, np.ndarray]:
        """The fixed effects' rows of the joint Hessian, and how far each moves the mode back."""
        size = len(mode.x)

        def row(index: int) -> np.ndarray:
            return self._times(mode.x, 1.0 * (np.arange(size) == index))

        rows = np.reshape(thread_map(row, self.free.tolist(), self.workers), (-1, size))
        moves = [mode.factor.solve(row)[self.random] for row in rows]
        return rows, np.reshape(moves, (-1, len(self.random)))

    def covariance(self, mode: _Mode, hessian: np.ndarray) -> Covariance:
        """Of all parameters: the mode moves with the fixed effects, and has its own spread."""
        fixed = Covariance.from_hessian(hessian, self.bounded, mode.x, self.free)

        def with_mode(rows: np.ndarray) -> np.ndarray:
            moves = [mode.factor.solve(self._times(mode.x, row)) for row in rows]
            return np.asarray(rows - np.reshape(moves, rows.shape))

        roots, own = np.linalg.cholesky(mode.factor.blocks), []
        for block, j in zip(*np.nonzero(self._real), strict=True):
            alone = np.arange(len(roots))[:, None] == block
            own.append(self._spread(roots[:, :, j] * alone))
        return Covariance(np.vstack([with_mode(fixed.directions), *own]), with_mode(fixed.flat))

    def _inverse(self, values: np.ndarray) -> _Inverse:
        blocks, log_determinant = _invert(hessian := self._hessian(values))
        return _Inverse(hessian, blocks, log_determinant, partial(self._solve, blocks))

    def _hessian(self, values: np.ndarray) -> np.ndarray:
        """One product gives a column of every block."""

        def column(j: int) -> np.ndarray:
            return self._gather(self._times(values, self._seed(j)))

        blocks = np.stack(thread_map(column, self._columns, self.workers), axis=2)
        blocks = (blocks + blocks.transpose(0, 2, 1)) / 2
        return np.asarray(blocks + np.eye(blocks.shape[1]) * ~self._real[:, None])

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
    problem: AnyProblem,
    blocks: Sequence[np.ndarray],
    *,
    hessian: bool = True,
    curvature: np.ndarray | None = None,
    workers: int | None = 1,
    on_step: Callable[[float], None] | None = None,
) -> Optimum:
    """Fit the fixed effects, with the random effects in `blocks` integrated out.

    The values include the random effects at their mode, and so does the covariance, which lets
    `delta_method` work as for any fit. Curvatures and the Hessian are as from `Marginal.precision`.
    """
    marginal = Marginal(problem, blocks, workers)
    bounded, table = replace(marginal.bounded, on_step=on_step), problem.parameters
    point = finite_start(bounded, np.asarray(table.values, float)[marginal.free])
    if np.isfinite(point.objective):
        curvature = marginal.first_curvature(point, curvature)
        point, curvature = descend(bounded, point, curvature, tolerance=TOLERANCE / 10)
    return marginal.optimum(point, curvature, hessian)


def blocks_of(table: Parameters) -> list[np.ndarray]:
    """The random effects in blocks. Those that stand apart share the others' derivatives."""
    apart = table.integrated & (False if table.apart is None else table.apart)
    blocks = [np.flatnonzero(table.integrated & ~apart), *np.flatnonzero(apart)[:, None]]
    return [block for block in blocks if len(block)]


def laplace_terms(optimum: Optimum) -> dict[str, float]:
    """What integrating adds to the joint objective, as a component of the likelihood."""
    table = optimum.parameters
    if table.states:
        return {"laplace": np.nan if optimum.laplace is None else optimum.laplace}
    if not (random := table.integrated[table.free]).any():
        return {}
    if optimum.curvature is None:
        return {"laplace": np.nan}
    hessian = optimum.curvature[np.ix_(random, random)]
    return {"laplace": float(np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2)}


def marginal_curvature(precision: np.ndarray, random: np.ndarray) -> np.ndarray:
    """What is left of a curvature for the fixed effects, when the `random` ones follow them."""
    followed = precision[np.ix_(random, ~random)].T @ mode_slopes(precision, random)
    return np.asarray(precision[np.ix_(~random, ~random)] - followed)


def mode_slopes(precision: np.ndarray, random: np.ndarray) -> np.ndarray:
    """How far the mode of the `random` effects moves back with each fixed effect."""
    return np.linalg.solve(precision[np.ix_(random, random)], precision[np.ix_(random, ~random)])


def _invert(blocks: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse and log determinant. Where the blocks are not positive definite, the first has
    its curvature turned upward, so that a step goes downhill, and the second is NaN."""
    scale = np.sqrt(np.maximum(abs(np.diagonal(blocks, axis1=1, axis2=2)), 1e-100))
    outer = scale[:, :, None] * scale[:, None]
    roots, vectors = np.linalg.eigh(blocks / outer)
    upward = np.where(roots > 0, roots, np.maximum(-roots, 1e-6))
    inverse = (vectors / upward[:, None]) @ vectors.transpose(0, 2, 1) / outer
    return inverse, np.log(roots).sum() + 2 * np.log(scale).sum() if roots.min() > 0 else np.nan
