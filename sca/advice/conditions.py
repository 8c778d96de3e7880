"""The biology, selectivity and mix of fleets that reference points and forecasts assume."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sca.engine.growth import age_length_keys
from sca.engine.objective import Stock
from sca.engine.rates_at_age import Fates, Schedule, averaged, confined, eaten, for_groups, in_year
from sca.engine.shape import Arrays, Shape


class Mix(NamedTuple):
    """F by (season, fishery) is `held` plus a multiplier times `share`."""

    share: Array
    held: Array
    recent: Array  # the multiplier that gives the mean F of the years behind the shares

    def f(self, multiplier: Array) -> Array:
        return self.held + multiplier * self.share


def fleet_mix(stock: Stock, fleets: Arrays, weights: Array, given: Array | float = 0.0) -> Mix:
    """Shares that are `given`, or else from the mean F of some years."""
    f = stock.history.years.fished.f
    held = fleets["held_f"] + jnp.einsum("yk,ysk->sk", fleets["held_years"], f)
    mean = jnp.tensordot(weights[: len(f)], f, 1) * fleets["scales"]
    # With no fishing in those years, the first fleet stands for all.
    level = jnp.where(jnp.sum(given) > 0, given, jnp.where(mean.sum() > 0, mean, fleets["first"]))
    return Mix(level / level.sum() * fleets["scales"], held, mean.sum())


def benchmark_year(shape: Shape, arrays: Arrays, stock: Stock, a: Arrays) -> Schedule:
    """One year of a schedule, with each of its parts averaged over its own years."""
    schedule, weights, (sizes, body, *_) = stock.schedule, a["years"], stock.blocks
    year = averaged(schedule, weights["biology"])
    year = year._replace(
        recruit_share=averaged(schedule.recruit_share, weights["distribution"]),
        movement=averaged(schedule.movement, weights["distribution"]),
        equilibrium_transition=averaged(schedule.equilibrium_transition, weights["sex_change"]),
    )
    if len(schedule.fates.dead_weight) == 1:
        return year

    def mean(by_state: Any, years: str) -> Any:
        states = jax.nn.one_hot(arrays["biology_state"], len(sizes.keys))
        return averaged(by_state, averaged(states, weights[years]))

    keys = sizes.keys[0, _middles(shape)]
    if shape.growth_changes:  # fish of the mean length; a mean of keys would be too wide
        length, sd = mean((sizes.length, sizes.sd), "biology")
        middle = shape.middle_subseason
        keys = age_length_keys(shape, stock.v, arrays, length[:, middle], sd[:, middle])
    at_length = (
        mean(body.weight_at_length, "catch_weight"),
        mean(body.maturity_at_length, "biology"),
    )
    fates = _with_mean_gear(shape, arrays, stock, weights["selectivity"])(
        lambda x: averaged(x, weights["biology"]), keys, *at_length
    )
    if "by_age_alone" in a and len(sizes.keys) > 1 and "weight_at_age" not in arrays:
        at_age = mean(body.mid_weight, "catch_weight")[:, None]
        pairs = (
            (numbers, jnp.where(a["by_age_alone"][:, None, None], numbers * at_age, weight))
            for numbers, weight in zip(fates[::2], fates[1::2], strict=True)
        )
        fates = Fates(*(x for pair in pairs for x in pair))
    return year._replace(fates=fates)


def _middles(shape: Shape) -> np.ndarray:
    return np.array([shape.moment(s, shape.middle_subseason) for s in range(shape.seasons)])


def forecast_years(
    shape: Shape, arrays: Arrays, stock: Stock, weights: Arrays
) -> Callable[[Array], Schedule]:
    """The schedule of a year, given its index. What has `weights` is held at their mean."""
    whole = stock.schedule
    uneaten = whole.natural_mortality - eaten(arrays, whole.predation, whole.fates)
    whole = whole._replace(natural_mortality=uneaten)
    means: Arrays = {
        name: averaged(getattr(whole, name), weights[name])
        for name in ("natural_mortality", "recruit_share", "movement")
        if name in weights
    }
    fates, (sizes, body, *_) = None, stock.blocks

    def sized(state: Array | int) -> tuple[Array, Array, Array]:
        keys = sizes.keys[state][_middles(shape)]
        return keys, body.weight_at_length[state], body.maturity_at_length[state]

    if "selectivity" in weights and len(stock.schedule.fates.dead_weight) > 1:
        fates = _with_mean_gear(shape, arrays, stock, weights["selectivity"])
        if len(sizes.keys) == 1 and "weight_at_age" not in arrays:
            means["fates"], fates = fates(lambda x: x[0], *sized(0)), None

    def schedule(index: Array) -> Schedule:
        year = in_year(whole, index)._replace(**means)
        if fates is not None:
            state = in_year(arrays["biology_state"], index)
            year = year._replace(fates=fates(lambda x: in_year(x, index), *sized(state)))
        predation = eaten(arrays, year.predation, year.fates)
        return year._replace(natural_mortality=year.natural_mortality + predation)

    return schedule


Pick = Callable[[Array], Array]


def _with_mean_gear(
    shape: Shape, arrays: Arrays, stock: Stock, weights: Array
) -> Callable[[Pick, Array, Array, Array], Fates]:
    """Fates at age from the mean selectivity at length and at age of some years.

    Averaging the fates themselves would carry those years' growth along. The result takes the
    biology: a function that picks from arrays by year, each season's key, and weight and
    maturity at length.
    """
    a, made = arrays["fisheries"], stock.blocks
    rows, length, age = a["by_length"], made.gears["length"], made.gears["age"]

    def mean(name: str | None) -> tuple[Array, Array]:
        at_length, by_age = length.selected[rows["selected"]], age.selected[a["age_selected"]]
        if name:
            at_length *= getattr(length, name)[rows["retention"]]
            by_age *= getattr(age, name)[a["age_retention"]]
        at_length, by_age = averaged((at_length[a["length_row"]], by_age), weights)
        return for_groups(shape, at_length), for_groups(shape, by_age * a["sex"][:, :, None])

    gears = [mean(name) for name in ((None, "retained", "dead") if shape.discarding else (None,))]

    def fates(of_years: Pick, weight_at_length: Array, keys: Array) -> Fates:
        def crossed(at_length: Array, by_age: Array) -> tuple[Array, Array]:
            if "weight_at_age" in arrays:
                weight = of_years(arrays["weight_at_age"]["catch"])
                return jnp.broadcast_to(by_age, weight.shape), by_age * weight
            return (
                by_age * jnp.einsum("kgl,sgal->skga", at_length, keys),
                by_age * jnp.einsum("kgl,sgl,sgal->skga", at_length, weight_at_length, keys),
            )

        each = [x for gear in gears for x in crossed(*gear)]
        return Fates(*each * (len(Fates._fields) // len(each)))

    return lambda of_years, keys, weight, maturity: confined(
        shape, arrays, keys, maturity, partial(fates, of_years, weight)
    )
