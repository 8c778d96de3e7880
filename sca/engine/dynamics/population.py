"""The population, stepped through seasons and years."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from sca.engine.dynamics.equilibrium import Equilibrium, entering, equilibrium, stacked
from sca.engine.dynamics.fishing import Fished, Season, catches, season_of, summary_f, take_catch
from sca.engine.dynamics.recruitment import Outlook, Recruited, deviations, outlook, recruit
from sca.engine.dynamics.removals import (
    Measured,
    Removed,
    measured,
    take_at_lengths,
    year_as_removed,
)
from sca.engine.dynamics.spawning_run import alive_at_spawning, over_states
from sca.engine.dynamics.survival import survival
from sca.engine.dynamics.transitions import grow_older, move, redistribute
from sca.engine.rates_at_age import Blocks, Fates, Schedule, in_year
from sca.engine.shape import Arrays, Shape
from sca.engine.stock_recruit import equilibrium_recruits, unfished_recruits, year_r0


class State(NamedTuple):
    """The stock at the start of a year."""

    numbers: Array  # (area, group, age)
    settlers: Array  # (spawning, area, group): the latest spawnings' recruits, newest first
    mean_recruits: Array  # so far, over the years that future recruitment may rest on


class Year(NamedTuple):
    """What happened in a year."""

    numbers: Array  # (season, area, group, age), at the start of each season
    fished: Fished  # by season
    catch: Fates  # (season, fishery), taken from the stock
    landings: Array  # (season, fishery), in the catch's own unit, with its multiplier
    spawners: Array  # (area, group, age), all fish alive at spawning
    ssb_by_area: Array
    ssb: Array
    recruited: Recruited
    survivors: Array  # (area, group, age), at the year's end
    f: Array  # the summary F
    following: State
    removed: Removed | None = None  # by season, where a catch is taken at its observed lengths


class Start(NamedTuple):
    unfished: Equilibrium  # per recruit
    initial: Equilibrium  # per recruit, at the initial F
    r0: Array
    initial_recruits: Array
    state: State


class Density(NamedTuple):
    """All that the schedule rests on, where parameters follow the stock's density."""

    values: Array
    levels: Array  # (measure, year), from the year before the first
    plus_share: Array | None  # as `growth.sizes` takes it


class History(NamedTuple):
    start: Start
    outlook: Outlook
    years: Year  # with a first axis of the fitted years
    density: Density | None = None

    @property
    def ssb0(self) -> Array:
        return self.start.r0 * self.start.unfished.spawning_output


Harvest = Callable[[int, Season, Array], Fished]
"""How a season is fished, given its index, its schedule and the numbers at its start."""


def advance(
    shape: Shape, arrays: Arrays, year: Schedule, prospect: Outlook, state: State, harvest: Harvest
) -> Year:
    """One year, fitted or forecast."""
    numbers, settlers, mean = state
    cells, seasons = arrays["settlement"]["cells"], []

    def spawn(alive: Array) -> tuple[Array, Recruited, Array]:
        by_area = (alive * year.spawning_output).sum((1, 2))
        recruited = recruit(shape, arrays, prospect, by_area.sum(), mean)
        season = shape.spawning_season if "raised_at_spawning" in shape.recruitment else None
        new = recruited.recruits * entering(arrays, year, season)
        if year.arriving_shares is not None:
            new = over_states(shape, new[..., None])[..., 0] / shape.states * year.arriving_shares
        return by_area, recruited, jnp.concatenate([new[None], settlers[:-1]])

    for s, duration in enumerate(shape.season_lengths):
        now, spawning = season_of(shape, arrays, year, s), s == shape.spawning_season
        if spawning and shape.spawning_time == 0:
            spawners = numbers
            at_once = [cell for x, cell in zip(shape.settlings, cells, strict=True) if not x.delay]
            if s and "raised_at_spawning" in shape.recruitment:
                # SS3 starts each season of the first year from the equilibrium, recruits and all.
                spawners += prospect.first * settlers[0][..., None] * sum(at_once)
            ssb, recruited, settlers = spawn(spawners)
            for cell in at_once:
                numbers = jnp.where(cell > 0, settlers[0][..., None], numbers)
        fished = harvest(s, now, numbers)
        if spawning and shape.spawning_time > 0:
            spawners = alive_at_spawning(shape, numbers, fished.z)
            ssb, recruited, settlers = spawn(spawners)
        landed = now.total(year.landed[s], numbers * fished.exposure)
        landings = fished.f * landed * year.catch_multiplier
        seasons.append((numbers, fished, catches(now, year, s, numbers, fished), landings))

        survivors = numbers * survival(fished.z, duration)
        numbers = redistribute(survivors, None if year.transition is None else year.transition[s])
        if s == shape.seasons - 1:
            numbers = grow_older(numbers)
        for settling, cell in zip(shape.settlings, cells, strict=True):
            if settling.delay and settling.season == (s + 1) % shape.seasons:
                numbers += settlers[(settling.delay - 1) // shape.seasons][..., None] * cell
        numbers = move(numbers, None if year.movement is None else year.movement[s])

    at_starts, fished, catch, landings = stacked(seasons)
    return Year(
        numbers=at_starts,
        fished=fished,
        catch=catch,
        landings=landings,
        spawners=spawners,
        ssb_by_area=ssb,
        ssb=ssb.sum(),
        recruited=recruited,
        survivors=survivors,
        f=summary_f(shape, arrays, year, at_starts[0], survivors, fished.f, catch),
        following=State(numbers, settlers, mean + prospect.mean_weight * recruited.recruits),
    )


def plus_group_share(shape: Shape, numbers: Array) -> Array:
    """Of itself and the age below, from (..., season, area, group, age), as SS3 takes it."""
    oldest = over_states(shape, numbers[..., -1, 0, :, -2:]) + 1e-9
    return oldest[..., 1] / oldest.sum(-1)


def start(shape: Shape, v: Array, arrays: Arrays, schedule: Schedule) -> Start:
    a, year = arrays["recruitment"], in_year(schedule, 0)
    initial_f = v[arrays["fisheries"]["initial_f"]]
    initial = unfished = equilibrium(shape, arrays, year, jnp.zeros_like(initial_f))
    per_recruit = unfished.spawning_output
    r0 = unfished_recruits(shape.stock_recruit.bind(v[a["unfished_curve"]]), per_recruit)
    curve = shape.stock_recruit.bind(v[a["initial_curve"]])
    recruits = year_r0(curve, r0)
    if "initial_f" in shape.recruitment:
        initial = equilibrium(shape, arrays, year, initial_f)
    if "initial_on_curve" in shape.recruitment:
        recruits = equilibrium_recruits(curve, initial.spawning_output, per_recruit)
    recruits *= jnp.exp(v[a["initial_regime"]])

    deviation, bias = deviations(shape, v, arrays)
    if "about_unfished" not in shape.recruitment:
        deviation -= bias
    cohorts = jnp.exp(jnp.append(0.0, deviation[: shape.ages - 1][::-1]))
    waiting = max(1, *(-(-settling.delay // shape.seasons) for settling in shape.settlings))
    settlers = recruits * entering(arrays, year)
    state = State(
        recruits * initial.numbers[0] * cohorts, jnp.stack([settlers] * waiting), jnp.zeros(())
    )
    return Start(unfished, initial, r0, recruits, state)


def prospects(shape: Shape, v: Array, arrays: Arrays, schedule: Schedule, first: Start) -> Outlook:
    unfished = first.unfished.spawning_output[None]
    if "rescaled" in arrays["recruitment"]:  # a changed curve takes the biology of its own time
        years, state = arrays["recruitment"]["rescaled"], arrays["recruitment"]["scale"]
        no_f = jnp.zeros(arrays["fisheries"]["initial_f"].shape)
        each = jax.vmap(lambda y: equilibrium(shape, arrays, in_year(schedule, y), no_f))(years)
        unfished = each.spawning_output[state]
    return outlook(shape, v, arrays, unfished, first.r0)


def fitted_year(shape: Shape, arrays: Arrays, state: State, inputs: Any) -> tuple[State, Year]:
    """`inputs` are one year of what `year_inputs` gives."""
    year, prospect, catch, given_f, seen = inputs
    found: list[tuple[Fished, Removed]] = []

    def harvest(s: int, now: Season, numbers: Array) -> Fished:
        def take(now: Season, catch: Array, f: Array) -> Fished:
            landed, multiplier = year.landed[s], year.catch_multiplier
            return take_catch(shape, now, numbers, landed, catch, multiplier, f, arrays["max_f"])

        if seen is None:
            return take(now, catch[s], given_f[s])
        season = (s, now, numbers, take, catch[s], given_f[s])
        found.append(take_at_lengths(shape, arrays, year, seen, *season))
        return found[s][0]

    lived = advance(shape, arrays, year, prospect, state, harvest)
    if found:  # count the catch again, now that its selectivity is known
        removed = stacked(found)[1]
        actual = year_as_removed(arrays, year, removed)
        lived = advance(shape, arrays, actual, prospect, state, lambda s, *_: found[s][0])
        lived = lived._replace(removed=removed)
    return lived.following, lived


def year_inputs(
    shape: Shape, v: Array, arrays: Arrays, made: Blocks, schedule: Schedule, first: Start
) -> tuple[Schedule, Outlook, Array, Array, Measured | None]:
    """The schedule, the outlook, catches to solve F from, given F, and the lengths removed."""
    fisheries, ahead = arrays["fisheries"], prospects(shape, v, arrays, schedule, first)
    catch, given_f = fisheries["solved_catch"], v[fisheries["f"]]
    return schedule, ahead, catch, given_f, measured(shape, arrays, made)


def history(shape: Shape, v: Array, arrays: Arrays, made: Blocks, schedule: Schedule) -> History:
    first = start(shape, v, arrays, schedule)
    inputs = year_inputs(shape, v, arrays, made, schedule, first)
    one_year = partial(fitted_year, shape, arrays)
    return History(first, inputs[1], scan_years(one_year, first.state, inputs, shape.years))


def scan_years(step: Callable[[Any, Any], tuple[Any, Any]], state: Any, inputs: Any, n: int) -> Any:
    """Scan over the first `n` years of `inputs`, holding those with one year constant."""
    leaves, structure = jax.tree.flatten(inputs)

    # Working a year out again in the reverse pass is quicker than storing its intermediates.
    @partial(jax.checkpoint, prevent_cse=False)
    def one_year(state: Any, varying: list[Array | None]) -> tuple[Any, Any]:
        now = [x[0] if y is None else y for x, y in zip(leaves, varying, strict=True)]
        return step(state, jax.tree.unflatten(structure, now))

    return lax.scan(one_year, state, [x[:n] if len(x) > 1 else None for x in leaves], length=n)[1]
