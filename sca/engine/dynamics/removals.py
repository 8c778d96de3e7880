"""A catch that is removed at its observed lengths, in place of a selectivity curve's.

Each length class of the data has its own rate, which takes just the fish that were seen in it.
Arrays have an axis of the *measured* fisheries. A *sample* is of unsexed fish, or of one sex.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from sca.engine.dynamics.fishing import Fished, Season
from sca.engine.dynamics.spawning_run import run_keys
from sca.engine.dynamics.survival import survival
from sca.engine.rates_at_age import Blocks, Fates, Schedule, by_sex, for_groups, in_year
from sca.engine.shape import Arrays, Shape
from sca.numerics.extremes import floored
from sca.numerics.smooth import at_least

MOST = 0.9
"""The share of a length class that is taken in full. Past it, what is taken bends toward all."""


class Measured(NamedTuple):
    """Each array starts with a year axis, as in a `Schedule`."""

    shares: Array  # (season, fishery, sample, class) of the catch in numbers; zero if not measured
    keys: Array  # (season, fishery, group, age, length bin)
    by_age: Array  # (fishery, group, age): selectivity by age, and the fishery's sex
    weight: Array  # (season, group, length bin)


class Classes(NamedTuple):
    """Thousands of fish, by (fishery, sex, class)."""

    observed: Array
    taken: Array
    available: Array  # at mid-season, had there been no fishing in it


class Removed(NamedTuple):
    numbers: Array  # (fishery, group, age): as `Fates`, for a unit of the fishery's F
    weight: Array
    classes: Classes


Take = Callable[[Season, Array, Array], Fished]
"""Fishes a season, given the catch and the F that is not solved from it, each by fishery."""


def measured(shape: Shape, arrays: Arrays, made: Blocks) -> Measured | None:
    if (a := arrays.get("measured")) is None:
        return None
    own, state, fisheries = a["fisheries"], arrays["biology_state"], arrays["fisheries"]
    middles = np.array([shape.moment(s, shape.middle_subseason) for s in range(shape.seasons)])
    keys = made.sizes.keys[:, middles]
    of_run = run_keys(shape, keys, made.body.maturity_at_length)
    keys = jnp.stack([keys, of_run], 2)[:, :, 1 * a["in_run"]]
    by_age = made.gears["age"].selected[fisheries["age_selected"]] * fisheries["sex"][:, :, None]
    weight = made.body.weight_at_length[state]
    return Measured(a["shares"], keys[state], for_groups(shape, by_age[:, own]), weight)


def take_at_lengths(
    shape: Shape,
    arrays: Arrays,
    year: Schedule,
    seen: Measured,
    s: int,
    now: Season,
    numbers: Array,
    take: Take,
    catch: Array,
    given_f: Array,
) -> tuple[Fished, Removed]:
    """One season. A measured fishery's F is that at which its curve would take as many fish."""
    own, overlap = arrays["measured"]["fisheries"], arrays["measured"]["overlap"]
    shares, keys, area = seen.shares[s], seen.keys[s], now.area[own]
    used, sexes = shares.any((1, 2)), jnp.vstack([np.ones(shape.sexes), np.eye(shape.sexes)])
    where_used = used[:, None, None]
    curve = now.dead[own], year.fates.dead_weight[s, own]

    def at_length(exposure: Array) -> Array:
        met = jnp.tensordot(area, numbers * exposure, 1) * seen.by_age
        return jnp.einsum("kga,kgal->kgl", met, keys) + 1e-15

    def in_classes(x: Array) -> Array:
        return by_sex(shape, x) @ overlap + 1e-30

    def refine(last: tuple[Fished, Removed], _: None) -> tuple[tuple[Fished, Removed], None]:
        """Find each class's rate at the last Z, and then the other fleets' F beside those rates."""
        exposed = at_length(last[0].exposure)
        met, weight = (sexes @ in_classes(x) for x in (exposed, exposed * seen.weight[s]))
        mean_weight = jnp.sum(shares * weight / met, (1, 2))
        each = jnp.where(used & arrays["fisheries"]["in_weight"][own], mean_weight, 1.0)
        observed = shares * ((catch / year.catch_multiplier)[own] / each)[:, None, None]
        available = in_classes(at_length(survival(now.natural_mortality, now.duration / 2)))
        asked = jnp.tensordot(area @ area.T, sexes.T @ (observed / (sexes @ available)), 1)
        asked = floored(asked, MOST / 2)
        supplied = (1 - at_least(1 - asked, 1 - MOST)[0]) / asked

        rate, fish = sexes.T @ (observed / met), in_classes(exposed)
        by_length = for_groups(shape, (rate * supplied) @ overlap.T)
        dead, dead_weight = (
            jnp.where(where_used, jnp.einsum("kgl,kgal->kga", x, keys) * seen.by_age, usual)
            for x, usual in zip((by_length, by_length * seen.weight[s]), curve, strict=True)
        )
        classes = Classes(rate * fish, rate * fish * supplied, available)
        removed = Removed(dead, dead_weight, classes)
        fished = take(
            now._replace(dead=now.dead.at[own].set(removed.numbers)),
            catch.at[own].set(catch[own] * ~used),
            given_f.at[own].set(jnp.where(used, 1.0, given_f[own])),
        )
        return (fished, removed), None

    def solve(start: tuple[Fished, Removed]) -> tuple[Fished, Removed]:
        fished, removed = lax.scan(refine, start, length=2 * shape.f_iterations)[0]
        met = jnp.tensordot(area, numbers * fished.exposure, 1)
        taken, usual = (jnp.sum(x * met, (1, 2)) + 1e-30 for x in (removed.numbers, curve[0]))
        f = jnp.where(used, taken / usual, 1.0)
        dead, dead_weight = (x / f[:, None, None] for x in removed[:2])
        fished = fished._replace(f=fished.f.at[own].set(fished.f[own] * f))
        return fished, Removed(dead, dead_weight, removed.classes)

    none = jnp.zeros((len(own), shape.sexes, shares.shape[-1]))
    by_curve = take(now, catch, given_f), Removed(*curve, Classes(none, none, none))
    return lax.cond(used.any(), solve, lambda x: x, by_curve)


def year_as_removed(arrays: Arrays, year: Schedule, removed: Removed) -> Schedule:
    """One year of a schedule, with the selectivity that its removals came to in each season."""
    own = arrays["measured"]["fisheries"]
    pairs = zip(year.fates, (removed.numbers, removed.weight) * 3, strict=True)
    fates = Fates(*(usual.at[:, own].set(x) for usual, x in pairs))
    in_weight = arrays["fisheries"]["in_weight"][:, None, None]
    landed = jnp.where(in_weight, fates.retained_weight, fates.retained_numbers)
    return year._replace(fates=fates, landed=landed)


def as_removed(arrays: Arrays, schedule: Schedule, removed: Removed) -> Schedule:
    """The same for the fitted years of a whole schedule. Later years keep their curves."""
    years, fitted = len(arrays["recruitment"]["future"]), len(removed.numbers)

    def one_year(index: Array, removed: Removed) -> tuple[Fates, Array]:
        year = year_as_removed(arrays, in_year(schedule, index), removed)
        return year.fates, year.landed

    def joined(past: Array, usual: Array) -> Array:
        return jnp.concatenate([past, jnp.broadcast_to(usual, (years, *past.shape[1:]))[fitted:]])

    past = jax.vmap(one_year)(jnp.arange(fitted), removed)
    fates, landed = jax.tree.map(joined, past, (schedule.fates, schedule.landed))
    return schedule._replace(fates=fates, landed=landed)
