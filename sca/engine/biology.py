"""Weight, maturity and spawning output, at length and at age."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sca.engine.growth import Sizes
from sca.engine.shape import Arrays, Bound, LifeHistory, Shape
from sca.model.biology import LogisticImmaturity, MaturityTable, SpawningOutputTable
from sca.numerics.curves import logistic, power_law
from sca.numerics.extremes import floored


class Body(NamedTuple):
    """By biological state, as `Sizes` is."""

    weight_at_length: Array  # (state, season, group, length bin)
    weight_at_edges: Array  # the same, at lower edges and the last upper one
    weight: Array  # (state, season, group, age), at the start of the season
    mid_weight: Array
    maturity: Array  # (state, group, age), at spawning; zero where a sex has none
    maturity_at_start: Array  # the same, from lengths at the start of the year
    maturity_at_length: Array  # (state, group, length bin); one where it goes by age
    spawning_output: Array  # (state, group, age)


def body(shape: Shape, v: Array, arrays: Arrays, sizes: Sizes) -> Body:
    each = [
        jax.vmap(partial(_body, shape, history, arrays["lengths"]))(
            jax.tree.map(lambda rows: v[rows], slots), sizes.keys[:, :, slice(*history.groups)]
        )
        for history, slots in zip(shape.life_histories, arrays["body"], strict=True)
    ]
    return jax.tree.map(lambda *parts: jnp.concatenate(parts, -2), *each)


def _body(shape: Shape, history: LifeHistory, bins: Arrays, numbers: Arrays, keys: Array) -> Body:
    seasons, groups, length = range(shape.seasons), keys.shape[1], bins["middles"]
    w = history.weight.bind(numbers["weight"])
    a, b = (
        x * (jnp.exp(by_season) if len(by_season) else jnp.ones(shape.seasons))[:, None]
        for x, by_season in ((w.a, w.seasonal_a), (w.b, w.seasonal_b))
    )
    weight = power_law(length, a, b)
    start, middle = (
        jnp.stack([keys[shape.moment(s, subseason)] @ weight[s] for s in seasons])
        for subseason in (0, shape.middle_subseason)
    )

    at_spawning = keys[shape.moment(shape.spawning_season, shape.spawning_subseason)]
    maturity = history.maturity and history.maturity.bind(numbers["maturity"])
    by_length, by_age = _maturity(maturity, length, shape.ages)
    eggs = _fecundity(
        history.fecundity.bind(numbers["fecundity"]), length, weight[shape.spawning_season]
    )
    if maturity and maturity.kind is SpawningOutputTable:
        eggs = jnp.ones_like(eggs)

    def for_groups(x: Array) -> Array:
        return jnp.repeat(x[..., None, :], groups, -2)

    return Body(
        weight_at_length=for_groups(weight),
        weight_at_edges=for_groups(power_law(bins["all_edges"], a, b)),
        weight=start,
        mid_weight=middle,
        maturity=(at_spawning @ by_length) * by_age,
        maturity_at_start=(keys[shape.moment(0, 0)] @ by_length) * by_age,
        maturity_at_length=for_groups(by_length),
        spawning_output=(at_spawning @ (by_length * eggs)) * by_age * history.female,
    )


def _maturity(c: Bound, length: Array, ages: int) -> tuple[Array, Array]:
    """Factors by length and by age."""
    age, ones = jnp.arange(ages), jnp.ones_like(length)
    if c is None:
        return ones, jnp.zeros(ages)
    if c.kind is SpawningOutputTable:
        return ones, jnp.array(c.values)
    if c.kind is MaturityTable:
        share = jnp.array(c.values)
    else:
        slope = -c.slope if c.kind is LogisticImmaturity else c.slope
        share = logistic(length if c.by == "length" else age, c.midpoint, slope)
    old_enough = 1.0 * (age >= c.first_age)
    return (share, old_enough) if c.by == "length" else (ones, share * old_enough)


def _fecundity(c: Bound, length: Array, weight: Array) -> Array:
    if c.form == "per_weight":
        return weight * (c.a + c.b * weight)
    size = length if c.form.startswith("length") else weight
    if c.form.endswith("power"):
        return power_law(size, c.a, c.b)
    return floored(c.a + c.b * size, 0)
