"""Standard errors from the Hessian: of parameters, and by the delta method of anything else."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar, TypeVarTuple, cast

import jax
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from sca._runtime.programs import program
from sca._runtime.threads import thread_map
from sca.inference.derivatives import with_change
from sca.inference.descent import BoundedObjective
from sca.inference.objective import column_calls, prepared
from sca.inference.problem import InputsT, Problem, ShapeT

Extra = TypeVarTuple("Extra")
Result = TypeVar("Result")

FLAT = 1e-9
"""The least curvature that counts, in a Hessian scaled to a diagonal of ones."""


@dataclass(frozen=True)
class Covariance:
    """The covariance of all parameters, as independent directions in rows.

    Parameters that are fixed or on a bound move in none of them.
    """

    directions: np.ndarray  # each one standard error long
    flat: np.ndarray  # those without upward curvature, as long as if they had `FLAT`

    @classmethod
    def from_hessian(
        cls, hessian: np.ndarray, bounded: BoundedObjective, values: np.ndarray, free: np.ndarray
    ) -> "Covariance":
        """From the Hessian of the parameters whose places in `values` are `free`."""
        inside = bounded.inside(values[free])
        hessian, limit = hessian[np.ix_(inside, inside)], bounded.step_limit(values[free])[inside]
        broken = ~np.isfinite(np.diag(hessian))
        broken |= ~np.isfinite(np.where(broken, 0, hessian)).all(axis=1)
        hessian = np.where(broken | broken[:, None], 0, hessian)
        scale = np.sqrt(np.maximum(abs(np.diag(hessian)), 1e-6 / limit**2))
        roots, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
        rows = np.zeros((len(hessian), len(values)))
        rows[:, free[inside]] = (vectors / np.sqrt(np.maximum(roots, FLAT))).T / scale
        return cls(rows[roots > FLAT], rows[roots <= FLAT])

    @property
    def matrix(self) -> np.ndarray:
        """With any flat directions held still."""
        return np.asarray(self.directions.T @ self.directions)

    @property
    def errors(self) -> np.ndarray:
        """NaN for a parameter that moves along a flat direction."""
        return self.errors_of(self.all_directions)

    @property
    def all_directions(self) -> np.ndarray:
        """With the flat ones last."""
        return np.concatenate([self.directions, self.flat])

    def errors_of(self, slopes: np.ndarray) -> np.ndarray:
        """The same for quantities with these slopes along `all_directions`."""
        variance, flat = (np.sum(x**2, axis=0) for x in np.split(slopes, [len(self.directions)]))
        return np.where(flat > variance, np.nan, np.sqrt(variance))


class Estimated(Protocol):
    """What the delta method reads of an `Optimum`."""

    @property
    def values(self) -> np.ndarray: ...
    @property
    def covariance(self) -> Covariance | None: ...


def compiled_plain(
    problem: Problem[ShapeT, InputsT],
    quantities: Callable[[ShapeT, Array, InputsT, *Extra], Result],
    *extra: *Extra,
) -> Callable[[ArrayLike, InputsT, *Extra], Result]:
    """`quantities` compiled, as a function of the values, the prepared arrays and `extra`."""
    args = (problem.parameters.values, prepared(problem), *extra)
    return program(quantities, problem.shape).compile(*args, calls=problem.runs)


def compiled_change(
    problem: Problem[ShapeT, InputsT],
    quantities: Callable[[ShapeT, Array, InputsT, *Extra], Result],
    *extra: *Extra,
) -> Callable[[ArrayLike, ArrayLike, InputsT, *Extra], tuple[Result, Result]]:
    """`with_change` for these quantities, to be called once for each free parameter."""
    table, along = problem.parameters, program(with_change, (quantities, problem.shape))
    args = (table.values, table.values, prepared(problem), *extra)
    compiled = along.compile(*args, calls=column_calls(problem))
    return cast(
        "Callable[[ArrayLike, ArrayLike, InputsT, *Extra], tuple[Result, Result]]", compiled
    )


def delta_method(
    problem: Problem[ShapeT, InputsT],
    optimum: Estimated,
    quantities: Callable[[ShapeT, Array, InputsT, *Extra], Result],
    *extra: *Extra,
) -> tuple[Result, Result]:
    """`quantities(shape, values, arrays, *extra)` at the optimum, and their standard errors.

    The error of a constant is zero. It is NaN where it is not known: the fit has no Hessian, or
    the quantity changes along a direction that the data do not determine.
    """
    return with_slopes(problem, optimum, quantities, *extra)[:2]


def with_slopes(
    problem: Problem[ShapeT, InputsT],
    optimum: Estimated,
    quantities: Callable[[ShapeT, Array, InputsT, *Extra], Result],
    *extra: *Extra,
) -> tuple[Result, Result, Result]:
    """`delta_method`, and then the slopes, with a first axis of `Covariance.all_directions`."""
    values, covariance = problem.parameters.completed(optimum.values), optimum.covariance
    if covariance is None:
        plain = compiled_plain(problem, quantities, *extra)(values, prepared(problem), *extra)
        estimates = jax.tree.map(lambda q: np.asarray(q, float), plain)
        errors = jax.tree.map(lambda q: np.full(q.shape, np.nan), estimates)
        return estimates, errors, jax.tree.map(lambda q: np.zeros((0, *q.shape)), estimates)

    along = compiled_change(problem, quantities, *extra)
    extra = jax.device_put(extra)
    args = (prepared(problem), *extra)
    estimates = jax.tree.map(np.asarray, along(values, np.zeros_like(values), *args)[0])
    leaves, structure = jax.tree.flatten(estimates)
    known = np.isfinite(_joined(estimates))

    def change(direction: np.ndarray) -> np.ndarray:
        direction = np.append(direction, np.zeros(len(values) - len(direction)))
        slope = _joined(along(values, direction, *args)[1])
        if (broken := known & ~np.isfinite(slope)).any():
            # Forward mode multiplies zero by infinity at, say, the square root of a fixed zero.
            step = 1e-4 / max(1.0, np.max(abs(direction) / np.maximum(abs(values), 1)))
            up, down = (along(values + s * direction, direction, *args)[0] for s in (step, -step))
            slope[broken] = (_joined(up)[broken] - _joined(down)[broken]) / (2 * step)
        return np.where(known, slope, np.nan)

    def as_tree(joined: np.ndarray) -> Result:
        parts = np.split(joined, np.cumsum([leaf.size for leaf in leaves]), -1)
        pairs = zip(parts, leaves, strict=False)
        shaped = [part.reshape(part.shape[:-1] + leaf.shape) for part, leaf in pairs]
        return cast(Result, jax.tree.unflatten(structure, shaped))

    directions = covariance.all_directions
    slopes = np.reshape(thread_map(change, directions), (len(directions), len(known)))
    errors = np.where(known, covariance.errors_of(slopes), np.nan)
    return estimates, as_tree(errors), as_tree(slopes)


def _joined(tree: object) -> np.ndarray:
    return np.concatenate([np.zeros(0), *(np.ravel(np.asarray(q)) for q in jax.tree.leaves(tree))])
