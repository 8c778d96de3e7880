"""The stock at equilibrium, and the F at which it meets each target."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from sca.advice import search
from sca.advice.conditions import Mix, benchmark_year
from sca.engine.equilibrium import equilibrium
from sca.engine.fishing import season_of, summary_f
from sca.engine.objective import Stock
from sca.engine.schedule import Schedule, averaged, in_year
from sca.engine.shape import Arrays, Shape
from sca.engine.stock_recruit import FORMS, unfished_recruits

COLUMNS = (
    *("f", "ssb", "catch", "recruits", "spr", "depletion", "biomass", "yield_per_recruit"),
    *("retained", "maximised", "multiplier", "spare"),
)
"""Of a row of results. Spawning output by area follows, and then dead catch by fishery."""

POINTS = ("f_spr", "f_biomass", "f01", "f_max", "maximum", "f_msy", "unfished", "limit")
"""The rows of results. The first five are searched for, and "f_msy" is one of those."""

COLUMN = {name: i for i, name in enumerate(COLUMNS)}
POINT = {name: i for i, name in enumerate(POINTS)}

_GOAL_COLUMNS = [COLUMN[x] for x in ("spr", "ssb", "yield_per_recruit", "yield_per_recruit")]


class Conditions(NamedTuple):
    year: Schedule
    mix: Mix
    curve: Array  # the numbers of the stock-recruit curve
    curve_scale: Array  # the unfished spawning output per recruit that it is read against
    per_recruit: Array  # unfished, in `year`
    unfished: Array  # spawning output


class Points(NamedTuple):
    rows: Array  # (point, column)
    reached: Array
    curve: Array  # rows along the grid, which carry no derivatives
    curve_ssb0: Array


def reference_points(shape: Shape, arrays: Arrays, stock: Stock, a: Arrays, mix: Mix) -> Points:
    c, unfished_row = _conditions(shape, arrays, stock, a, mix)
    ssb0 = stock.history.ssb0
    target = a["biomass_target"] * jnp.where(a["target_of_ssb0"], ssb0, c.unfished)
    goals = search.Goals(
        column=jnp.append(np.array(_GOAL_COLUMNS), a["msy_column"]),
        of_slope=jnp.append(
            np.array([False, False, True, True]), a["msy_column"] != COLUMN["spare"]
        ),
        level=jnp.array([a["spr_target"], target, 0.0, 0.0, 0.0]),
    )
    solve = partial(_solve, shape, arrays, a)
    rows, reached, curve = solve(c, goals, np.array([0, 0, 0.1, 0, 0]))
    if "held_at_msy" in a:
        held = mix.held + a["held_at_msy"] * mix.recent * mix.share
        others = c._replace(mix=Mix(mix.share * (1 - a["held_at_msy"]), held, mix.recent))
        row, found, _ = solve(others, jax.tree.map(lambda x: x[-1:], goals), np.zeros(1))
        rows, reached = jnp.concatenate([rows[:-1], row]), jnp.append(reached[:-1], found)
    msy = a["msy_row"]
    rows = jnp.concatenate([rows, rows[msy][None], unfished_row[None]])
    reached = jnp.append(reached, jnp.array([reached[msy], True]))
    if "limit" in a:  # its shares of SSB0, of the unfished spawning output and of that at MSY
        level = a["limit"] @ jnp.array([ssb0, c.unfished, rows[msy, COLUMN["ssb"]]])
        goal = search.Goals(jnp.array([COLUMN["ssb"]]), jnp.array([False]), level[None])
        row, found, _ = solve(c, goal, np.zeros(1))
        found &= reached[msy] | (a["limit"][-1] == 0)
        rows, reached = jnp.concatenate([rows, row]), jnp.append(reached, found)
    r0 = unfished_recruits(shape.stock_recruit.bind(c.curve), c.curve_scale)
    return Points(rows, reached, curve, r0 * c.curve_scale)


def _conditions(
    shape: Shape, arrays: Arrays, stock: Stock, a: Arrays, mix: Mix
) -> tuple[Conditions, Array]:
    """And the row of the unfished stock."""
    year, outlook = benchmark_year(shape, arrays, stock, a["years"]), stock.history.outlook
    curve, scale = averaged((outlook.curve, outlook.unfished), a["years"]["stock_recruit"])
    none = jnp.zeros_like(mix.held)
    per_recruit = equilibrium(shape, arrays, year, none).spawning_output
    scale = jnp.where(a["curve_follows_biology"], per_recruit, scale)
    unfished = _recruits(shape, curve, per_recruit, scale) * per_recruit
    c = Conditions(year, mix, curve, scale, per_recruit, unfished)
    return c, _row(shape, arrays, a, c._replace(mix=Mix(none, none, mix.recent)), jnp.zeros(()))


def _recruits(shape: Shape, curve: Array, per_recruit: Array, scale: Array) -> Array:
    """At equilibrium, and exactly none past the F at which the stock collapses."""
    c = shape.stock_recruit.bind(curve)
    depletion = FORMS[c.kind].depletion(c, jnp.maximum(per_recruit / scale, 1e-30), scale)
    lasts = depletion > 1e-30
    relative = FORMS[c.kind].recruits(c, jnp.where(lasts, depletion, 1.0), scale)
    return unfished_recruits(c, scale) * relative * lasts


def _row(shape: Shape, arrays: Arrays, a: Arrays, c: Conditions, multiplier: Array) -> Array:
    f = c.mix.f(multiplier)
    each = equilibrium(shape, arrays, c.year, f)
    recruits = _recruits(shape, c.curve, each.spawning_output, c.curve_scale)
    dead, retained = each.catch.dead_weight.sum(0), each.catch.retained_weight.sum(0)
    worth = dead @ a["worth_dead"] + retained @ a["worth_retained"]
    counted = each.numbers[0] * c.year.weight[0] * arrays["summary"]["counted"]
    row = {
        "f": summary_f(shape, arrays, c.year, each.numbers[0], each.survivors, f, each.catch),
        "ssb": recruits * each.spawning_output,
        "catch": recruits * dead @ a["in_yield"],
        "recruits": recruits,
        "spr": each.spawning_output / c.per_recruit,
        "depletion": recruits * each.spawning_output / c.unfished,
        "biomass": recruits * counted.sum(),
        "yield_per_recruit": dead @ a["in_yield"],
        "retained": recruits * retained @ a["in_yield"],
        "maximised": recruits * worth - f.sum(0) @ a["cost"],
        "multiplier": multiplier,
        "spare": 1 - multiplier,  # falls to zero at an F of one
    }
    by_area = recruits * (each.spawners * c.year.spawning_output).sum((1, 2))
    return jnp.concatenate([jnp.array([row[x] for x in COLUMNS]), by_area, recruits * dead])


def _solve(
    shape: Shape, arrays: Arrays, a: Arrays, c: Conditions, goals: search.Goals, tenth: np.ndarray
) -> tuple[Array, Array, Array]:
    """Rows at the goals, whose levels are raised by `tenth` of their slopes at the origin."""
    frozen = lax.stop_gradient(c)
    grid = a["grid"]
    if shape.pope:  # no age can lose more than `max_f` of its fish
        taken = [
            season_of(shape, arrays, frozen.year, s).fishing_mortality(frozen.mix.share[s]).max()
            for s in range(shape.seasons)
        ]
        grid *= jnp.minimum(arrays["max_f"] / jnp.array(taken).max() / grid[-1], 1)

    def raised(first_rows: Array) -> search.Goals:
        slope = (first_rows[0] - first_rows[1])[goals.column] / a["origin"]
        return goals._replace(level=goals.level + jnp.where(tenth > 0, tenth * slope, 0))

    still = partial(_row, shape, arrays, a, frozen)
    table = jax.vmap(still)(jnp.append(a["origin"], grid))
    found = search.locate(still, lax.stop_gradient(raised(table)), grid, table[1:])
    places = jnp.concatenate([a["origin"][None], grid[:1], search.around(found)])
    rows = jax.vmap(partial(_row, shape, arrays, a, c))(places)
    return *search.settle(rows[2:], raised(rows), found), table[1:]


def spr_by_year(shape: Shape, arrays: Arrays, schedule: Schedule, f: Array) -> Array:
    """Spawning output per recruit at each year's F (year, season, fishery), over that with none."""

    def spr(index: Array, f: Array) -> Array:
        at = partial(equilibrium, shape, arrays, in_year(schedule, index))
        fished, unfished = jax.vmap(at)(jnp.stack([f, 0 * f])).spawning_output
        return fished / unfished

    return jax.vmap(spr)(jnp.arange(len(f)), f)
