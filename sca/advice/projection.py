"""The forecast: the fitted years' own step, with F set by a target, a rule, catches and caps.

Each year is fished several times over from the same start, once for each of its stages. The
stages and the number of years are data, so every scenario runs on one compiled program. F and
catch have the axes (season, fishery, sex), since a quota by sex gives each sex its own F.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import sigmoid

from sca.advice.conditions import Mix, forecast_years
from sca.advice.harvest_rules import ramp
from sca.engine.dynamics.density import MEASURES, conditions, onward
from sca.engine.dynamics.fishing import (
    Fished,
    Season,
    fish_at_equilibrium,
    harder_fished,
    summary_f,
)
from sca.engine.dynamics.population import Density, State, Year, advance, prospects
from sca.engine.dynamics.recruitment import Outlook
from sca.engine.dynamics.spawning_run import in_run
from sca.engine.objective import Stock
from sca.engine.rates_at_age import Fates, Schedule, by_sex, for_groups, in_year
from sca.engine.shape import Arrays, Shape
from sca.numerics.extremes import capped, clipped, floored


class Stage(IntEnum):
    TARGET = 0  # the target F
    MATCH = 1  # the same, corrected toward a summary F
    RULE = 2  # the control rule and buffer, and set catches and F
    LIMITS = 3  # the catch of the stage before, after caps and shares
    ACTUAL = 4  # the catch of the stage before, from the stock that the deviations give


class Outturn(NamedTuple):
    """What is reported of a year, fitted or forecast."""

    f: Array  # the summary F
    ssb: Array  # by area
    biomass: Array  # (season, area), as each season starts
    recruits: Array  # by area
    spawners: Array  # as `count_spawners` gives them
    fleet_f: Array  # (season, fishery)
    catch: Array  # (fate, season, fishery, sex)


class Projection(NamedTuple):
    years: Outturn
    target_catch: Array  # (year,), at the target F before any rule
    missed: Array  # (year, fishery): the largest share of a catch that could not be taken
    capped: Array  # (year,): whether an F was held down to its limit
    off_target: Array  # (year,): how far from a summary F that was asked for, as a share of it


class _Pass(NamedTuple):
    """What one stage leaves to the next."""

    outturn: Outturn
    f: Array
    planned: State
    actual: State
    multiplier: Array
    secant: Array  # the last log multiplier, its log summary F, and the slope between them
    target_catch: Array
    target_f: Array
    missed: Array


class Order(NamedTuple):
    """Take `catch` where it is `wanted`, and else fish at `f`."""

    f: Array
    catch: Array  # of both sexes together, unless `apart`
    wanted: Array  # (season, fishery)
    fate: Array  # which of `Fates` the catch is counted in
    apart: Array
    pool: Array  # (fishery, fishery): those that take one catch between them
    unmet: Array  # the fisheries that cannot take their share


def count_spawners(shape: Shape, mature: tuple[Array, Array], start: Array, alive: Array) -> Array:
    """(kind, sex), from (area, group, age) of the mature, and of all fish in a year.

    The kinds are the fish mature by their lengths at spawning, and at the start of the year; and
    with a spawning run, its fish at the `start` of the year, and those `alive` at spawning.
    """
    run = [x * in_run(shape) for x in (start, alive) if shape.states > 1]
    return by_sex(shape, jnp.stack([*mature, *run]).sum(1)).sum(-1)


def outturn(shape: Shape, arrays: Arrays, year: Schedule, lived: Year, f: Array) -> Outturn:
    """Of a year that was fished at F by (season, fishery, sex)."""
    area = arrays["fisheries"]["area"]
    exposed = jnp.einsum("kp,spga->skga", area, lived.numbers * lived.fished.exposure)
    rate = f if year.predation is None else f + year.predation[..., None]
    catch = rate * by_sex(shape, jnp.stack(year.fates) * exposed).sum(-1)
    mature = year.maturity * lived.spawners, year.maturity_at_start * lived.spawners
    start, fleet_f = lived.numbers[0], harder_fished(f)
    return Outturn(
        f=summary_f(shape, arrays, year, start, lived.survivors, fleet_f, Fates(*catch.sum(-1))),
        ssb=lived.ssb_by_area,
        biomass=(lived.numbers * year.weight[:, None] * arrays["summary"]["counted"]).sum((2, 3)),
        recruits=lived.recruited.recruits * year.recruit_share.sum(1),
        spawners=count_spawners(shape, mature, start, lived.spawners),
        fleet_f=fleet_f,
        catch=catch,
    )


def prospect(shape: Shape, stock: Stock, a: Arrays, index: Array) -> Outlook:
    """A year's outlook. Past the model's own years there are no deviations."""
    outlook = stock.history.outlook
    now, within = in_year(outlook, index), index < len(outlook.future)
    beyond = jnp.maximum(index + 1 - len(outlook.future), 0)
    in_cycle = index - a["cycle"] * -(-beyond // a["cycle"])
    return now._replace(
        log_shift=in_year(outlook.log_shift, in_cycle),
        bias=now.bias * within,
        deviation=now.deviation * within,
        mean_weight=now.mean_weight * within,
    )


def scan_ahead(
    shape: Shape,
    arrays: Arrays,
    stock: Stock,
    a: Arrays,
    step: Callable[[Stock, Any, Array], tuple[Any, Any, tuple[Array, Array]]],
    state: Any,
    years: Array,
) -> Any:
    """Scan over years, each with a stock of its own where parameters follow density.

    A step gives the next state, its result, and its spawning output and the numbers that it leaves.
    """
    past = stock.history
    if past.density is None:
        return lax.scan(lambda state, index: step(stock, state, index)[:2], state, years)[1]
    levels = past.density.levels
    deviations = np.array(MEASURES)[:, None] == "recruitment_deviation"
    future = deviations & (np.arange(levels.shape[1]) > shape.years)
    seen = jnp.where(future, a["deviations_seen"][1], 1) if "deviations_seen" in a else 1

    def one_year(known: tuple[Any, Density], index: Array) -> tuple[tuple[Any, Density], Any]:
        state, density = known
        v, made, yearly = conditions(shape, arrays, density._replace(levels=density.levels * seen))
        outlook = prospects(shape, v, arrays, yearly, past.start)
        now = Stock(v, made, yearly, past._replace(outlook=outlook))
        state, result, left = step(now, state, index)
        deviation = prospect(shape, now, a, index + 1).deviation
        return (state, onward(arrays, density, past.start, yearly, index, *left, deviation)), result

    return lax.scan(one_year, (state, past.density), years)[1]


def project(
    shape: Shape, arrays: Arrays, stock: Stock, a: Arrays, mix: Mix, target: Array, anchor: Array
) -> Projection:
    """From the end of the fitted years, at the F multiplier `target`.

    `anchor` is the spawning output that the control rule's levels are shares of.
    """
    usual = forecast_years(shape, arrays, stock, a["years"])
    sexes = arrays["fisheries"]["sex"]
    rated = {**arrays, "fisheries": {**arrays["fisheries"], "fishes": a["in_rate"]}}
    over = target - a["ceiling"]
    allowed = target - over * sigmoid(30 * over)  # with the corner rounded, as in SS3

    def one_year(now: Stock, states: tuple[State, State], index: Array) -> Any:
        schedule_of = usual if now is stock else forecast_years(shape, arrays, now, a["years"])
        year, outlook, t = schedule_of(index), prospect(shape, now, a, index), index - shape.years
        plan = jax.tree.map(lambda x: x[t], a["by_year"])

        def one_stage(i: Array, last: _Pass) -> _Pass:
            stage = a["stages"][i]
            is_actual = stage == Stage.ACTUAL
            multiplier, secant = _matched(last, target, stage == Stage.MATCH)
            cut = allowed_share(a["rule"], last.outturn.ssb.sum(), anchor) * plan["f_buffer"]
            f = mix.f(multiplier * jnp.where(stage == Stage.RULE, cut, 1))
            error = jnp.exp(stock.v[plan["error"]])
            order = _order(shape, arrays, a, plan, stage, last, mix, f[..., None] * sexes, error)
            seen = a["deviations_seen"][1 * is_actual]
            known = outlook._replace(bias=outlook.bias * seen, deviation=outlook.deviation * seen)
            state = jax.tree.map(lambda *x: jnp.where(is_actual, *x), *states[::-1])
            lived, f, missed = fish_year(shape, arrays, year, known, state, order)
            result = outturn(shape, rated, year, lived, f)
            if shape.summary_f == "biomass_rate" and len(now.schedule.weight) > 1:
                weight = in_year(now.schedule.weight, plan["rate_year"])
                rate = outturn(shape, rated, year._replace(weight=weight), lived, f).f
                result = result._replace(f=rate)
            catch = Fates(*result.catch).dead_weight.sum((0, 2)) @ a["in_yield"]
            return _Pass(
                outturn=result,
                f=f,
                planned=jax.tree.map(
                    lambda *x: jnp.where(is_actual, *x), last.planned, lived.following
                ),
                actual=lived.following,
                multiplier=multiplier,
                secant=secant,
                target_catch=jnp.where(stage <= Stage.MATCH, catch, last.target_catch),
                target_f=jnp.where(i < a["matching"], result.f, last.target_f),
                missed=jnp.where(stage <= Stage.MATCH, 0, jnp.maximum(last.missed, missed)),
            )

        f = jnp.zeros((shape.seasons, *sexes.shape))
        blank = Outturn(
            f=jnp.zeros(()),
            ssb=jnp.zeros(shape.areas),
            biomass=jnp.zeros((shape.seasons, shape.areas)),
            recruits=jnp.zeros(shape.areas),
            spawners=jnp.zeros((2 if shape.states == 1 else 4, shape.sexes)),
            fleet_f=f[..., 0],
            catch=jnp.zeros((len(Fates._fields), *f.shape)),
        )
        secant = jnp.array([0.0, jnp.nan, 1.0])
        first = _Pass(blank, f, *states, allowed, secant, blank.f, target, f[0, :, 0])
        end = lax.fori_loop(0, a["stage_count"] * (t < a["length"]), one_stage, first)
        by_f = plan["fate"] < 0  # a catch that the cap holds down is `missed`
        top = jnp.any(by_f & (end.f.max(-1) >= arrays["max_f"]))
        top |= (over > 0) & jnp.any(by_f & (plan["f"] < 0) & (mix.share > 0))
        off = lax.stop_gradient(abs(end.target_f - target) / (target + 1e-30))
        result = Projection(end.outturn, end.target_catch, end.missed, top, off)
        return (end.planned, end.actual), result, (end.outturn.ssb.sum(), end.actual.numbers)

    state = jax.tree.map(lambda x: x[-1], stock.history.years.following)
    years = shape.years + jnp.arange(len(a["by_year"]["f_buffer"]))
    return scan_ahead(shape, arrays, stock, a, one_year, (state, state), years)


def _matched(last: _Pass, target: Array, matching: Array) -> tuple[Array, Array]:
    """A secant step, in logs, toward the multiplier whose summary F is `target`."""
    usable = matching & (last.multiplier > 1e-30) & (last.outturn.f > 1e-30)
    x, y, goal = (
        jnp.log(jnp.where(usable, z, 1)) for z in (last.multiplier, last.outturn.f, target)
    )
    x0, y0, slope = last.secant
    measured = jnp.where(abs(x - x0) > 1e-7, (y - y0) / (x - x0), jnp.nan)
    slope = jnp.clip(jnp.where(jnp.isnan(measured), slope, measured), 0.02, 5)
    secant = lax.stop_gradient(jnp.where(usable, jnp.array([x, y, slope]), last.secant))
    return last.multiplier * jnp.exp(clipped((goal - y) / secant[2], -3, 3)), secant


def allowed_share(a: Array, ssb: Array, anchor: Array) -> Array:
    """The share of the target F that the control rule allows."""
    (threshold, cutoff, closure), (used, in_catch, smooth) = a[:3] * anchor, a[3:] > 0
    ssb = floored(ssb, 1e-30)
    steeper = jnp.where(in_catch, threshold / ssb, 1)
    sharp = jnp.where(ssb < threshold, steeper, 1) * ramp(ssb, 1.0, threshold, cutoff)
    # SS3's version, which never quite stops fishing.
    trickle = 1e-4 * ssb / floored(cutoff, 1e-9 * anchor)
    sloped = 1e-4 + (1 - 1e-4) * steeper * (ssb - cutoff) / (threshold - cutoff)
    below = sloped + (capped(trickle, 1) - sloped) * sigmoid(100 * (cutoff - ssb))
    rounded = floored(1 + (below - 1) * sigmoid(100 * (threshold - ssb)), 0)
    rounded += (1e-4 - rounded) * sigmoid(20 * (closure - ssb)) * (closure > 0)
    return jnp.where(used, jnp.where(smooth, rounded, sharp * (ssb >= closure)), 1)


def _order(
    shape: Shape,
    arrays: Arrays,
    a: Arrays,
    plan: Arrays,
    stage: Array,
    last: _Pass,
    mix: Mix,
    f: Array,
    error: Array,
) -> Order:
    """What a stage asks for, given the F that the target and the rule come to."""
    ruled, again = stage == Stage.RULE, stage > Stage.RULE
    f = jnp.where(ruled & (plan["f"] >= 0)[..., None], plan["f"][..., None], f)
    f = capped(jnp.where(again, last.f, f), arrays["max_f"])
    # A catch is shared among a fleet's seasons and sexes as its F is, or evenly where it has none.
    usual = mix.f(jnp.ones(())) + 1e-12 * a["whole_fleet"]
    all_fleets = jnp.maximum(a["same_fleet"], jnp.outer(a["scales"], a["scales"]))
    pool = jnp.where(ruled & plan["in_total"], all_fleets, a["same_fleet"])
    effort = (usual * np.array(shape.season_lengths)[:, None]) @ pool
    set_catch = plan["catch"] * jnp.where(plan["annual"], effort / effort.sum(0), 1)[..., None]

    before = last.outturn.catch[a["limits_fate"]] * arrays["fisheries"]["fishes"][:, None]
    factor, unmet = _limits(arrays, a, plan, before.sum((0, 2)))
    factor = jnp.where(stage == Stage.LIMITS, factor, error)
    carried = _pooled(a["same_fleet"], before * factor[:, None], plan["apart"])
    wanted = jnp.where(again, before.sum(-1) @ a["same_fleet"] > 0, ruled & (plan["fate"] >= 0))
    pattern = f + 1e-12 * usual[..., None] * arrays["fisheries"]["sex"]
    return Order(
        f=jnp.where(wanted[..., None], pattern, f),
        catch=jnp.where(again, carried, set_catch),
        wanted=wanted,
        fate=jnp.where(again, a["limits_fate"], jnp.maximum(plan["fate"], 0)),
        apart=plan["apart"],
        pool=pool,
        unmet=unmet * (stage == Stage.LIMITS),
    )


def _limits(arrays: Arrays, a: Arrays, plan: Arrays, catch: Array) -> tuple[Array, Array]:
    """What multiplies each fishery's catch for the year: the buffer, caps, and then shares.

    And the fisheries whose share cannot be met, because they catch nothing.
    """
    factor = jnp.where(a["scales"], plan["catch_buffer"], 1)
    area = arrays["fisheries"]["area"]
    for members, cap in ((a["same_fleet"], a["fleet_cap"]), (area @ area.T, a["area_cap"])):
        total = members @ (catch * factor)
        over = plan["limited"] & (total > cap)
        factor *= jnp.where(over, cap, 1) / jnp.where(over, total, 1)
    catch, shared = catch * factor, plan["limited"] & (plan["share"] >= 0)
    total, own = catch @ (1.0 * shared), a["same_group"] @ catch
    factor *= jnp.where(shared & (own > 0), plan["share"] * total / jnp.where(own > 0, own, 1), 1)
    return factor, shared & (plan["share"] * total > 0) & (own <= 0)


def _pooled(pool: Array, x: Array, apart: Array) -> Array:
    """Totals of (..., fishery, sex) over each pool, and over its sexes unless they are `apart`."""
    x = pool @ x
    return jnp.where(apart[..., None], x, x.sum(-1, keepdims=True))


def fish_year(
    shape: Shape, arrays: Arrays, year: Schedule, outlook: Outlook, state: State, order: Order
) -> tuple[Year, Array, Array]:
    """The year, its F, and the share of each fishery's catch that could not be taken."""
    found: list[tuple[Array, Array]] = []
    max_f, fisheries = arrays["max_f"], np.arange(order.f.shape[1])

    def harvest(s: int, now: Season, numbers: Array) -> Fished:
        counted = jnp.stack(year.fates)[order.fate[s], s, fisheries]
        pattern, catch, wanted = order.f[s], order.catch[s], order.wanted[s][:, None]

        def fish(f: Array) -> Fished:
            dead = now.dead * for_groups(shape, f[..., None])
            return fish_at_equilibrium(shape, now._replace(dead=dead), jnp.ones(len(f)), max_f)

        def refine(state: Any) -> Any:
            """Rising from zero, F approaches the least that takes the catch, or the cap."""
            f, _, _, count = state
            met = jnp.tensordot(now.area, numbers * fish(f).exposure, 1)
            per_f = by_sex(shape, counted * met).sum(-1)
            taken, per_pattern = (
                _pooled(order.pool, x * per_f, order.apart[s]) for x in (f, pattern)
            )
            some = per_pattern > 1e-100
            needed = pattern * catch * some / jnp.where(some, per_pattern, 1)
            new = jnp.where(wanted, capped(needed, max_f), pattern)
            missed = wanted * (catch > 0) * (1 - taken / jnp.where(catch > 0, catch, 1))
            return new, missed, jnp.any(abs(new - f) > 1e-11 * new), count + 1

        start = (jnp.where(wanted, 0, pattern), 1.0 * wanted * (catch > 0), wanted.any(), 0)
        f, missed, _, _ = lax.while_loop(lambda x: x[2] & (x[3] < 2000), refine, start)
        found.append((f, missed))
        return fish(f)

    lived = advance(shape, arrays, year, outlook, state, harvest)
    f, missed = map(jnp.stack, zip(*found, strict=True))
    return lived, f, lax.stop_gradient(jnp.maximum(missed.max((0, 2)), order.unmet))
