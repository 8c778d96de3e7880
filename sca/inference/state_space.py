"""The Laplace approximation of a state-space model, at a cost in proportion to its years.

It is that of `laplace`, but the Hessian H of the states joins only neighbouring years. The gradient
of log |H| is that of the sum of H's elements weighted by those of its inverse, so only the
inverse's blocks on and beside the diagonal are needed. It is exact.
"""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial

import jax
import numpy as np

from sca._runtime.programs import program
from sca._runtime.threads import result_of
from sca.errors import InputError
from sca.inference import derivatives
from sca.inference.covariance import Covariance
from sca.inference.descent import (
    TOLERANCE,
    BoundedObjective,
    Descent,
    Point,
    descend,
    positive_definite,
)
from sca.inference.mode import Mode, find_mode
from sca.inference.objective import prepared
from sca.inference.optimum import Optimum
from sca.inference.problem import AnyProblem, Parameters, Tree
from sca.inference.starts import finite_start
from sca.inference.tridiagonal import Cholesky, from_products, product_weights

_DIFFERENCE = 1e-4  # of a parameter, for the Hessian; a shorter step would measure rounding error
_FAR_OFF = 5.0  # a fall in the objective over two steps
_MOST_DENSE = 5000  # states


class StateMarginal:
    """Calling it with the free parameters gives the marginal objective and its gradient.

    The states are held flat, year by year, and padded to whole blocks of the years of their reach.
    """

    def __init__(self, problem: AnyProblem, workers: int | None = 1) -> None:
        table = self.table = problem.parameters
        assert table.states is not None
        assert problem.at_states is not None
        self.states, self.workers, self._calls = table.states, workers, list[None]()
        self.free = np.flatnonzero(table.free)
        (years, width), reach = table.states.index.shape, table.states.reach
        self._blocks = -(-years // reach), reach * width
        self.index = self._padded(table.states.index + 1) - 1
        self.used = self.index >= 0
        count, size = self._blocks
        parity = np.arange(count)[:, None] % 2 == np.arange(2)[:, None, None, None]
        seeds = self._by_year((parity * np.eye(size)[:, None]).reshape(2 * size, -1))
        self._arrays, self._seeds = prepared(problem), jax.device_put(seeds)
        self._anchor: tuple[np.ndarray, Mode[Cholesky]] | None = None

        static = problem.at_states, problem.shape
        point: tuple[Tree, Tree, Tree] = table.values, seeds[0], self._arrays
        like: Tree = seeds
        started: tuple[Future[Callable[..., Tree]], ...] = (
            program(derivatives.state_gradient, static).start_compiling(*point),
            program(derivatives.state_products, static).start_compiling(*point, like),
            program(derivatives.product_gradient, static).start_compiling(*point, like, like),
            program(derivatives.moved_gradient, static).start_compiling(*point, like[0]),
        )
        self._first, self._second, self._third, self._mixed = (
            partial(self._call, result_of(future)) for future in started
        )

    def _call(
        self,
        compiled: Callable[..., np.ndarray],
        values: np.ndarray,
        u: np.ndarray,
        *more: object,
    ) -> np.ndarray:
        return compiled(values, self._by_year(u), self._arrays, *more)

    @property
    def bounded(self) -> BoundedObjective:
        lower, upper = self.table.lower[self.free], self.table.upper[self.free]
        return BoundedObjective(self, lower, upper, self.workers, difference=_DIFFERENCE)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self._calls.append(None)
        if (mode := self.mode(x)) is None:
            return np.inf, np.zeros(len(x))
        values, (diagonal, below) = self.table.with_free(x), mode.factor.inverse
        weights = product_weights(diagonal / 2, below).reshape(len(self._seeds), -1)
        direct, by_state = self._third(
            values, mode.x, self._seeds, self._by_year(weights * self.used)
        )
        # The mode moves with the parameters, and the log determinant with the mode.
        move = -mode.factor.solve(self._padded(np.asarray(by_state)) * self.used + mode.gradient)
        gradient = np.add(direct, self._mixed(values, mode.x, self._by_year(move)))[self.free]
        return (mode.objective if np.isfinite(gradient).all() else np.inf), gradient

    def mode(self, x: np.ndarray) -> Mode[Cholesky] | None:
        """The most likely states at these parameters, or None if they have no minimum."""
        values, anchor = self.table.with_free(x), self._anchor
        joint, factorise = partial(self._joint, values), partial(self._factor, values)
        starts = [(anchor[1].x, anchor[1].factor)] if anchor else []
        for u, factor in [*starts, (values[self.index] * self.used, None)]:
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                if found := find_mode(joint, factorise, u, factor, self.used.sum(), progress=30):
                    break
        else:
            return None
        if anchor is None:
            self._check(values, found)
        # A difference for the Hessian leaves the anchor, so that threads change no result.
        moved = (
            anchor
            and np.max(abs(x - anchor[0]) / np.maximum(abs(x), 1), initial=0) > 2 * _DIFFERENCE
        )
        if anchor is None or (moved and found.objective < anchor[1].objective):
            self._anchor = x, found
        return found

    def first_curvature(self, x: np.ndarray) -> np.ndarray:
        """Near enough to start with, for a small part of what measuring the Hessian costs.

        It is the joint objective's, with the mode following each parameter but the variances, for
        which that would bend downward.
        """
        values, mode = self.table.with_free(x), self.mode(x)
        assert mode is not None
        assert self.table.variances is not None
        variances, still = self.table.variances[self.free], self._by_year(0 * mode.x)
        limit, moves = self.bounded.step_limit(x), self._moves(values, mode) * ~variances[:, None]
        steps = 1e-6 * np.where(x + limit > self.table.upper[self.free], -limit, limit)
        before, *after = (
            np.asarray(self._mixed(self.table.with_free(x + step), mode.x + step @ moves, still))
            for step in (0 * x, *np.diag(steps))
        )
        hessian = (np.reshape(after, (len(x), -1)) - before)[:, self.free] / steps[:, None]
        apart = (variances | variances[:, None]) & ~np.eye(len(x), dtype=bool)
        return positive_definite(np.where(apart, 0, hessian + hessian.T) / 2, limit)

    def optimum(
        self, point: Point, curvature: np.ndarray | None, hessian: np.ndarray | None
    ) -> Optimum:
        """All that is known of a point. It has a covariance if it has a `hessian`."""
        if not np.isfinite(point.objective) or (mode := self.mode(point.x)) is None:
            return Optimum(self.table, np.nan, np.nan, len(self._calls))
        values = self.table.with_free(point.x)
        values[self.index[self.used]] = mode.x[self.used]
        return Optimum(
            replace(self.table, values=values),
            point.objective,
            self.bounded.max_gradient(point),
            len(self._calls),
            curvature=curvature,
            hessian=hessian,
            covariance=None if hessian is None else self._covariance(values, mode, hessian),
            laplace=(mode.factor.log_determinant - self.used.sum() * np.log(2 * np.pi)) / 2,
        )

    def whole_curvature(self, optimum: Optimum) -> np.ndarray:
        """Of all that is uncertain, in their order. Its inverse is their covariance."""
        mode = self.mode(optimum.values[self.free])
        assert mode is not None
        assert optimum.curvature is not None
        own = np.linalg.inv(mode.factor.solve(np.eye(len(self.used)))[np.ix_(self.used, self.used)])
        moves = self._moves(optimum.values, mode)[:, self.used]
        places, whole = np.r_[self.free, self.index[self.used]], np.eye(len(optimum.values))
        whole[np.ix_(places, places)] = np.block(
            [[optimum.curvature + moves @ own @ moves.T, -moves @ own], [-own @ moves.T, own]]
        )
        return np.asarray(whole[self.table.uncertain][:, self.table.uncertain])

    def _covariance(
        self, values: np.ndarray, mode: Mode[Cholesky], hessian: np.ndarray
    ) -> Covariance:
        """The states move with the parameters, and have a spread of their own."""
        fixed = Covariance.from_hessian(hessian, self.bounded, values, self.free)
        moves = self._spread(self._moves(values, mode))
        known, flat = (x + x[:, self.free] @ moves for x in (fixed.directions, fixed.flat))
        ahead = self.states.ahead[:, None] == np.arange(len(values))
        return Covariance(np.vstack([known, self._spread(self._own_directions(mode)), ahead]), flat)

    def _own_directions(self, mode: Mode[Cholesky]) -> np.ndarray:
        """Those of the years that are `together`, and a few that move all other years at once.

        Given the first, those years then have their own variances but not their correlations. So
        the number of directions does not grow with the years, and the variance is exact for
        whatever rests on the years that are together and on any one other.
        """
        (count, size), width = self._blocks, self.states.index.shape[1]
        together = self._padded(self.states.together[:, None] & (self.states.index >= 0))
        columns = mode.factor.solve(
            1.0 * (np.arange(len(together))[:, None] == np.flatnonzero(together))
        )
        joint = np.linalg.solve(np.linalg.cholesky(columns[together]), columns.T)
        years = np.arange(size // width)
        blocks = mode.factor.inverse[0].reshape(count, len(years), width, len(years), width)
        variance = blocks[:, years, :, years].swapaxes(0, 1).reshape(-1, width, width)
        by_year = joint.reshape(len(joint), -1, width).swapaxes(0, 1)
        roots, vectors = np.linalg.eigh(variance - by_year.swapaxes(1, 2) @ by_year)
        apart = (vectors * np.sqrt(roots.clip(0))[:, None]).transpose(2, 0, 1).reshape(width, -1)
        return np.vstack([joint, apart * ~together])

    def _moves(self, values: np.ndarray, mode: Mode[Cholesky]) -> np.ndarray:
        """(free parameter, state): how the mode moves with each."""
        limit, slopes = self.bounded.step_limit(values[self.free]), []
        for i, step in zip(self.free, 1e-6 * limit, strict=True):
            up, down = np.array([values, values])
            up[i], down[i] = np.clip(
                values[i] + [step, -step], self.table.lower[i], self.table.upper[i]
            )
            change = self._joint(up, mode.x)[1] - self._joint(down, mode.x)[1]
            slopes.append(change / ((up[i] - down[i]) or 1.0))
        return -mode.factor.solve(np.reshape(slopes, (-1, len(self.used))).T).T

    def _check(self, values: np.ndarray, mode: Mode[Cholesky]) -> None:
        """A term that joins distant years would give a wrong answer with no other sign."""
        scale = np.sqrt(np.diagonal(mode.factor.inverse[0], 0, 1, 2)).ravel()
        probe = scale * np.random.default_rng(0).normal(size=len(scale)) * self.used
        probes = np.broadcast_to(self._by_year(probe), self._seeds.shape)
        product = self._second(values, mode.x, probes)[0]
        solved = mode.factor.solve(self._padded(np.asarray(product)) * self.used)
        if np.max(abs(solved - probe) / scale) > 1e-4:
            raise InputError(
                "a term of this model joins the random effects of years that are far apart, as a "
                "curve with steepness does if the first year's M is one of them. With "
                "`process_error`, each may join only a year and those just before it"
            )

    def _joint(self, values: np.ndarray, u: np.ndarray) -> tuple[float, np.ndarray]:
        both = np.asarray(self._first(values, u))
        return float(both[0]), self._padded(both[1:]) * self.used

    def _factor(self, values: np.ndarray, u: np.ndarray) -> Cholesky:
        (count, size), products = self._blocks, np.asarray(self._second(values, u, self._seeds))
        products = self._padded(products, 1).reshape(2, size, count, size)
        diagonal, below = from_products(products)
        if not self.used.all():
            used = self.used.reshape(count, size)
            diagonal = np.where(used[:, None] & used[..., None], diagonal, np.eye(size))
            below *= np.roll(used, -1, 0)[..., None] & used[:, None]
        return Cholesky(diagonal, below)

    def _padded(self, x: np.ndarray, axes: int = 0) -> np.ndarray:
        """Flat after so many axes, and with zeros to the end of the last block."""
        x = x.reshape(*x.shape[:axes], -1)
        extra = np.zeros((*x.shape[:-1], np.prod(self._blocks) - x.shape[-1]), x.dtype)
        return np.concatenate([x, extra], -1) if extra.size else x

    def _by_year(self, u: np.ndarray) -> np.ndarray:
        return u[..., : self.states.index.size].reshape(*u.shape[:-1], *self.states.index.shape)

    def _spread(self, rows: np.ndarray) -> np.ndarray:
        """Over all parameters."""
        whole = np.zeros((len(rows), len(self.table.values)))
        whole[:, self.index[self.used]] = rows[:, self.used]
        return whole


def minimise_states(
    problem: AnyProblem,
    *,
    hessian: bool,
    curvature: np.ndarray | None,
    workers: int | None,
    on_step: Callable[[float], None] | None,
) -> Optimum:
    """The curvature and Hessian are of the free parameters, and the covariance is of all."""
    marginal = StateMarginal(problem, workers)
    bounded = replace(marginal.bounded, on_step=on_step)
    point, measured = finite_start(bounded, problem.parameters.values[marginal.free]), None
    if np.isfinite(point.objective):
        if curvature is None and len(point.x):
            point, curvature = _approach(marginal, bounded, point)
        point, curvature = descend(
            bounded,
            point,
            curvature,
            tolerance=TOLERANCE / 2,
            gain=1e-7,
            period=50 + 2 * len(point.x),
        )
        if hessian:
            measured = bounded.measure_hessian(point)
            curvature = bounded.curvature(point, measured)
    return marginal.optimum(point, curvature, measured)


def _approach(marginal: StateMarginal, bounded: BoundedObjective, point: Point) -> Descent:
    """The first steps change the variances, and so all curvature, faster than BFGS can follow."""
    for _ in range(10):
        found = descend(bounded, point, marginal.first_curvature(point.x), max_steps=2)
        if not point.objective - found.point.objective > _FAR_OFF:
            break
        point = found.point
    return found


def states_at_values(problem: AnyProblem) -> Optimum:
    marginal = StateMarginal(problem, None)
    x = problem.parameters.values[marginal.free]
    return marginal.optimum(Point(x, *marginal.bounded.function(x)), None, None)


def as_random_effects(problem: AnyProblem, optimum: Optimum) -> tuple[AnyProblem, Optimum]:
    """With any states as other random effects are, whose curvature is a whole matrix."""
    if not (table := optimum.parameters).states:
        return problem, optimum
    check_dense(table)
    whole = StateMarginal(problem.at(table.values)).whole_curvature(optimum)
    table = replace(table, free=table.uncertain, random=table.uncertain & ~table.free, states=None)
    joint = replace(problem, parameters=table, at_states=None)
    return joint, replace(optimum, parameters=table, curvature=whole, hessian=whole)


def check_dense(table: Parameters) -> None:
    if (count := table.integrated.sum()) > _MOST_DENSE:
        raise InputError(f"this needs at most {_MOST_DENSE:,} random effects, not {count:,}")
