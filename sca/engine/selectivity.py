"""Tables of selectivity and retention, with one row for each distinct fleet and year."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.nn import sigmoid

from sca.engine.selectivity_curves import CURVES, Grid
from sca.engine.shape import Arrays, Axis, Bound, Part, Shape
from sca.engine.variation import lagged
from sca.numerics.extremes import floored, highest


class Gear(NamedTuple):
    """Each is (row, sex, length bin or age)."""

    selected: Array
    retained: Array  # as a share of those selected; these two have rows of their own
    dead: Array


def gears(shape: Shape, v: Array, arrays: Arrays) -> dict[str, Gear]:
    bins, ages = arrays["lengths"], jnp.arange(shape.ages, dtype=float)
    grids = {
        "length": Grid(bins["middles"], bins["edges"], bins["width"], by_length=True),
        "age": Grid(ages, ages, jnp.ones(()), by_length=False),
    }
    return {
        name: _gear(getattr(shape, name), shape.sexes, v, arrays["gear"][name], grid)
        for name, grid in grids.items()
    }


def each_row(
    function: Callable[[Bound], Any], parts: tuple[Part, ...], slots: list[Array], v: Array
) -> list[Any]:
    """A function of every row of a family, compiled once for each kind of part."""
    return [
        jax.vmap(lambda numbers, part=part: function(part.bind(numbers)))(v[rows])
        for part, rows in zip(parts, slots, strict=True)
    ]


def _gear(axis: Axis, sexes: int, v: Array, a: Arrays, grid: Grid) -> Gear:
    ones = jnp.ones((1, len(grid.x)))
    curves = each_row(lambda c: CURVES[c.kind](c, grid), axis.curves, a["curves"], v)
    selected = jnp.concatenate([ones, *curves])[a["curve"]] * a["old_enough"][:, None]
    if axis.doglegs:
        bent = jax.vmap(partial(_dogleg, grid))(selected, v[a["dogleg"]], a["bent_sex"])
        selected = jnp.where(a["bent_sex"].any(1)[:, None, None], bent, selected)
    selected *= a["window"][:, None]
    if axis.deviations:
        tables = [
            _deviations(part.bind(v[rows["numbers"]]), v[rows["slots"]], rows)
            for part, rows in zip(axis.deviations, a["deviations"], strict=True)
        ]
        selected *= jnp.exp(jnp.concatenate([0 * ones, *tables])[a["deviation"]].sum(1))[:, None]

    # The first two rows keep all, and keep none.
    plain = jnp.array([[1.0, 1.0], [0.0, 1.0]])[..., None, None] * jnp.ones((sexes, len(grid.x)))
    shaped = each_row(partial(_retention, grid, sexes), axis.retention, a["retention"], v)
    fates = jnp.concatenate([plain, *shaped])
    if (limit := a.get("size_limit")) is not None:
        kept, dead = fates[limit["row"]].swapaxes(0, 1)
        released = kept * (1 - limit["legal"][limit["fleet"]])
        limited = kept - released, dead - released * (1 - limit["release_mortality"])
        fates = jnp.concatenate([fates, jnp.stack(limited, 1)])
    return Gear(selected, fates[:, 0], fates[:, 1])


def _dogleg(grid: Grid, selected: Array, numbers: Array, bent_sex: Array) -> Array:
    bend, at_start, at_bend, at_end = numbers
    x, bend = grid.x, bend - (0 if grid.by_length else 1e-5)
    below = x <= bend
    share = (x - jnp.where(below, x[0], bend)) / jnp.where(below, bend - x[0], x[-1] - bend)
    log_ratio = jnp.where(
        below, at_start + share * (at_bend - at_start), at_bend + share * (at_end - at_bend)
    )
    selected *= jnp.exp(bent_sex[:, None] * log_ratio)
    return selected / floored(highest(selected), 1e-30)


def _retention(grid: Grid, sexes: int, c: Bound) -> Array:
    male = np.arange(sexes)[:, None]

    def ogive(midpoint: Array, width: Array, male_shift: Array) -> Array:
        width = jnp.where(width == 0, 1e-30, width)  # a knife edge, with finite derivatives
        return sigmoid((grid.x - midpoint - male * male_shift) / width)

    kept = ogive(c.midpoint, c.width, c.male_shift)
    if c.asymptote is not None:
        kept *= sigmoid(c.asymptote)
    if c.falling_midpoint is not None:
        kept *= 1 - ogive(c.falling_midpoint, c.falling_width, c.falling_male_shift)
    dead = jnp.ones_like(kept)
    if (d := c.discard_mortality) is not None:
        dead -= (1 - kept) * floored(1 - d.level, 0) * ogive(d.midpoint, d.width, d.male_shift)
    return jnp.stack([kept, dead])


def _sd_by_bin(c: Bound, bins: int) -> Array:
    return c.sd[np.minimum(np.arange(bins), len(c.sd) - 1)]


def _deviations(c: Bound, deviations: Array, rows: Arrays) -> Array:
    """Log multipliers for each year, and then their mean."""
    scaled = deviations * _sd_by_bin(c, deviations.shape[1])
    return jnp.concatenate([scaled, scaled.mean(0, keepdims=True)]) @ rows["bins"]


def selectivity_deviation_penalty(shape: Shape, v: Array, arrays: Arrays) -> Array:
    """A normal density, autoregressive over years and over bins."""
    total = jnp.zeros(())
    for name in ("length", "age"):
        parts, tables = getattr(shape, name).deviations, arrays["gear"][name]["deviations"]
        for part, rows in zip(parts, tables, strict=True):
            c, deviations = part.bind(v[rows["numbers"]]), v[rows["slots"]]
            if c.random:
                continue
            years, bins = deviations.shape
            sd = _sd_by_bin(c, bins)
            white = deviations / sd
            for rho in (c.bin_correlation, c.year_correlation):
                if rho is not None:
                    scale = jnp.where(np.arange(white.shape[1]) > 0, jnp.sqrt(1 - rho**2), 1.0)
                    white = (white - rho * lagged(white)) / scale
                    total += len(white) * jnp.log(scale).sum()
                white = white.T
            counted = years if c.counted_years is None else c.counted_years
            total += 0.5 * jnp.sum(white**2) + counted * jnp.log(sd * (2 * np.pi) ** 0.5).sum()
    return total
