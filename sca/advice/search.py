"""One search in F for all reference points at once.

A grid brackets each of them, so that a second hump or a collapsed stock cannot mislead, and
Newton's method finishes. Slopes in F are central differences, good to about 1e-8, which keeps
the program small. First derivatives with respect to anything else are those of the true solution.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

STEP = 1e-4
STENCIL = np.array([1 - STEP, 1, 1 + STEP])

GRID = np.concatenate([[0], np.geomspace(1e-3, 39.96, 37), [40]])
"""The last two lie close together, to tell a peak from a rise that goes on."""


class Goals(NamedTuple):
    """Each is where a `column` of a curve falls to `level`, or with `of_slope` its slope does."""

    column: Array
    of_slope: Array
    level: Array


def locate(curve: Callable[[Array], Array], goals: Goals, grid: Array, table: Array) -> Array:
    """The F of each goal, or the end of the grid that it lies beyond. Not differentiable.

    `curve` maps one F to a row, and `table` holds its rows on the `grid`.
    """
    heights = jnp.nan_to_num(table.T[goals.column], nan=-jnp.inf)
    level, last = goals.level[:, None], len(grid) - 1
    peak = jnp.argmax(heights - level * grid, axis=1)
    passed = jnp.where((heights < level).any(axis=1), jnp.argmax(heights < level, axis=1), last + 1)
    before = jnp.where(goals.of_slope, peak - 1 + (peak == last), passed - 1)
    after = jnp.where(goals.of_slope, peak + 1, passed)
    low, high = grid[jnp.clip(before, 0, last)], grid[jnp.clip(after, 0, last)]

    def refine(state: tuple[Array, ...]) -> tuple[Array, ...]:
        f, low, high, _, count = state
        excess, step = _newton(jax.vmap(curve)(around(f)), goals, f)
        low, high = jnp.where(excess > 0, f, low), jnp.where(excess > 0, high, f)
        inside = (low <= f + step) & (f + step <= high)
        new = jnp.where(inside, f + step, (low + high) / 2)
        return new, low, high, jnp.any(abs(new - f) > 1e-6 * f), count + 1

    start = ((low + high) / 2, low, high, jnp.array(True), jnp.array(0))
    return lax.while_loop(lambda state: state[3] & (state[4] < 60), refine, start)[0]


def around(f: Array) -> Array:
    """Just below, at and just above each F."""
    return jnp.ravel(f[:, None] * STENCIL)


def settle(rows: Array, goals: Goals, f: Array) -> tuple[Array, Array]:
    """The curve at each goal, and whether it was reached, from the `rows` around a located F.

    The last Newton step is next to nothing, but carries the derivative of the solution.
    """
    step = _newton(rows, goals, f)[1]
    reached = abs(step) < STEP * f
    step = jnp.where(reached, step / jnp.where(reached, f, 1), 0)[:, None]
    below, above = rows[0::3], rows[2::3]
    return (below + above) / 2 + (above - below) / (2 * STEP) * step, reached


def _newton(rows: Array, goals: Goals, f: Array) -> tuple[Array, Array]:
    """How far each goal's quantity exceeds its level, and the step in F that would end that."""
    below, at, above = rows.reshape(len(f), 3, -1)[jnp.arange(len(f)), :, goals.column].T
    width = STEP * jnp.where(f > 0, f, 1)
    slope = (above - below) / (2 * width)
    excess = jnp.where(goals.of_slope, slope, at) - goals.level
    rate = lax.stop_gradient(jnp.where(goals.of_slope, (above - 2 * at + below) / width**2, slope))
    return excess, jnp.where(rate < 0, -excess / jnp.where(rate < 0, rate, -1), jnp.inf)
