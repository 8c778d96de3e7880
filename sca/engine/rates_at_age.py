"""All that a year does to a fish of each group and age, worked out before the population is."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sca.engine.biology import Body, body
from sca.engine.dynamics import spawning_run
from sca.engine.dynamics.transitions import group_transitions, movement, recruit_shares
from sca.engine.growth import Sizes, sizes
from sca.engine.mortality import natural_mortality
from sca.engine.selectivity import Gear, gears
from sca.engine.shape import Arrays, Shape


class Fates(NamedTuple):
    """What a fishery meets, keeps and kills, in numbers and in weight."""

    selected_numbers: Array
    selected_weight: Array
    retained_numbers: Array
    retained_weight: Array
    dead_numbers: Array
    dead_weight: Array


class Schedule(NamedTuple):
    """Each array starts with a year axis, through the forecast, of length one if it is constant.

    A *fishery* has one F: it is a fleet, or one sex of a fleet whose catch is known by sex.
    """

    natural_mortality: Array  # (season, area, group, age), predation included
    weight: Array  # (season, group, age), at the start of the season
    mid_weight: Array
    spawning_output: Array  # (group, age)
    maturity: Array
    maturity_at_start: Array
    fates: Fates  # each (season, fishery, group, age)
    landed: Array  # the same axes: retained, in the unit of the fishery's catch
    catch_multiplier: Array  # (fishery,)
    predation: Array | None  # (season, fishery): a predator's rate, where a fishery has F
    recruit_share: Array  # (area, group)
    movement: Array | None  # (season, source, destination, group, age)
    transition: Array | None  # (season, source group, destination group, age)
    equilibrium_transition: Array | None
    arriving_shares: Array | None  # (1, group), where a run's recruits settle in a later year


class Blocks(NamedTuple):
    """The costly steps. One that no free parameter reaches is worked out once, by `prepare`."""

    sizes: Sizes
    body: Body
    mortality: Array
    gears: dict[str, Gear]


def in_year(schedule: Any, year: Array | int) -> Any:
    """One year of a schedule, counted from the first. Years past its end repeat the last."""
    return jax.tree.map(
        lambda x: x[0] if len(x) == 1 else x[jnp.minimum(year, len(x) - 1)], schedule
    )


def averaged(schedule: Any, weights: Array) -> Any:
    """The mean year of a schedule, with weights over its years that sum to one."""
    return jax.tree.map(lambda x: x[0] if len(x) == 1 else jnp.tensordot(weights, x, 1), schedule)


def blocks(shape: Shape, v: Array, arrays: Arrays, plus_share: Array | None = None) -> Blocks:
    def block(name: str, function: Callable[..., Any], *more: Any) -> Any:
        ready = arrays.get("fixed", {})
        return ready[name] if name in ready else function(shape, v, arrays, *more)

    size = block("sizes", sizes, plus_share)
    return Blocks(
        size,
        block("body", body, size),
        block("mortality", natural_mortality, size),
        block("gears", gears),
    )


def for_groups(shape: Shape, by_sex: Array) -> Array:
    """From (..., sex, x) to (..., group, x)."""
    return jnp.repeat(by_sex, shape.groups // shape.sexes, -2)


def by_sex(shape: Shape, by_group: Array) -> Array:
    """Sum (..., group, x) to (..., sex, x)."""
    return by_group.reshape(*by_group.shape[:-2], shape.sexes, -1, by_group.shape[-1]).sum(-2)


def schedule(shape: Shape, v: Array, arrays: Arrays, made: Blocks) -> Schedule:
    state, fisheries = arrays["biology_state"], arrays["fisheries"]
    biology = {
        name: getattr(made.body, name)[state]
        for name in ("weight", "mid_weight", "spawning_output", "maturity", "maturity_at_start")
    }
    biology |= {name: x for name, x in arrays.get("weight_at_age", {}).items() if name in biology}
    if shape.females_only:
        biology["spawning_output"] *= v[arrays["settlement"]["fraction_female"]][0, 0]
    if "male_spawning_weight" in arrays:
        males = (
            arrays["male_spawning_weight"][:, None] * biology["weight"][:, shape.spawning_season]
        )
        biology["spawning_output"] += males

    fates_of = partial(_fates, shape, arrays, made)
    fates = confined(shape, arrays, made.sizes.keys, made.body.maturity_at_length, fates_of)
    mortality = made.mortality[arrays["mortality"]["state"]][:, :, None]
    mortality = jnp.repeat(mortality, shape.areas, 2)
    predation = None
    if "predation" in fisheries:
        predation = v[fisheries["predation"]].prod(-1)
        mortality += eaten(arrays, predation, fates)
    in_weight = fisheries["in_weight"][:, None, None]
    transition, equilibrium_transition = group_transitions(shape, v, arrays)
    shares, arriving = recruit_shares(v, arrays), None
    if shape.states > 1:
        mature = biology["maturity"]
        transition, equilibrium_transition = spawning_run.run_transitions(shape, v, arrays, mature)
        shares *= spawning_run.settling_shares(shape, arrays, mature)
        arriving = spawning_run.arriving_shares(shape, arrays, mature)
        biology |= spawning_run.by_state(shape, biology)
    return Schedule(
        natural_mortality=mortality,
        fates=fates,
        landed=jnp.where(in_weight, fates.retained_weight, fates.retained_numbers),
        catch_multiplier=v[fisheries["multiplier"]],
        predation=predation,
        recruit_share=shares,
        movement=movement(shape, v, arrays),
        transition=transition,
        equilibrium_transition=equilibrium_transition,
        arriving_shares=arriving,
        **biology,
    )


def eaten(arrays: Arrays, predation: Array | None, fates: Fates) -> Array | float:
    """The predators' part of M. As for the rest of M, all platoons have that of the middle one."""
    if predation is None:
        return 0.0
    a = arrays["fisheries"]
    rates = predation[..., None, None] * fates.selected_numbers[..., a["middle_platoon"], :]
    return jnp.einsum("...kga,kp->...pga", rates, a["area"])


def confined(
    shape: Shape, arrays: Arrays, keys: Array, maturity: Array, fates_of: Callable[[Array], Fates]
) -> Fates:
    """Fates at age, in which the fisheries of a spawning run meet only its fish.

    `maturity` is at length, and `fates_of` takes age-length keys.
    """
    if shape.states == 1:
        return fates_of(keys)
    of_run = fates_of(spawning_run.run_keys(shape, keys, maturity))
    own, run = arrays["spawning_run"]["fisheries"][:, None, None], spawning_run.in_run(shape)
    return jax.tree.map(lambda x, y: jnp.where(own, x * run, y), of_run, fates_of(keys))


def _fates(shape: Shape, arrays: Arrays, made: Blocks, keys: Array) -> Fates:
    a, length, age = arrays["fisheries"], made.gears["length"], made.gears["age"]
    rows = a["by_length"]  # each distinct pair of gear and biological state
    middles = [shape.moment(s, shape.middle_subseason) for s in range(shape.seasons)]
    keys = jnp.stack([keys[:, moment] for moment in middles], 1)
    weight = made.body.weight_at_length[rows["state"]]

    def at_age(at_length: Array) -> Array:
        if len(keys) == 1:
            by_row = jnp.einsum("jsgl,sgal->jsga", at_length, keys[0])
        else:
            by_row = jnp.einsum("jsgl,jsgal->jsga", at_length, keys[rows["state"]])
        return by_row[a["length_row"]].swapaxes(1, 2)

    def fate(name: str | None) -> tuple[Array, Array]:
        at_length, by_age = length.selected[rows["selected"]], age.selected[a["age_selected"]]
        if name:
            at_length *= getattr(length, name)[rows["retention"]]
            by_age *= getattr(age, name)[a["age_retention"]]
        by_age = for_groups(shape, by_age * a["sex"][:, :, None])[:, None]
        if "weight_at_age" in arrays:  # such weights already allow for the fleet's selection
            numbers = jnp.repeat(by_age, shape.seasons, 1)
            return numbers, numbers * arrays["weight_at_age"]["catch"]
        at_length = jnp.broadcast_to(for_groups(shape, at_length)[:, None], weight.shape)
        return at_age(at_length) * by_age, at_age(at_length * weight) * by_age

    selected = fate(None)
    if not shape.discarding:
        return Fates(*selected, *selected, *selected)
    return Fates(*selected, *fate("retained"), *fate("dead"))
