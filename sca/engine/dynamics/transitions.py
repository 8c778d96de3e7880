"""How fish are shared among areas and groups, and how they pass between them."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sca.engine.shape import Arrays, Shape
from sca.numerics.smooth import normal_cdf


def recruit_shares(v: Array, arrays: Arrays) -> Array:
    """(year, area, group), summing to one in each year."""
    a = arrays["settlement"]
    female = v[a["fraction_female"]]
    shares = jnp.einsum("yn,npg->ypg", jnp.exp(v[a["log_share"]].sum(-1)), a["place"])
    shares *= jnp.where(a["female"], female, 1 - female)[:, None]
    return shares / shares.sum((1, 2), keepdims=True)


def movement(shape: Shape, v: Array, arrays: Arrays) -> Array | None:
    """The chance of each move: (year, season, source, destination, group, age)."""
    if (a := arrays.get("movement")) is None:
        return None
    young, old = v[a["young"]][..., None], v[a["old"]][..., None]
    each = jnp.exp(young + (old - young) * a["ramp"])[:, :, None] * a["movers"]
    odds = jnp.einsum("ynga,nspq->yspqga", each, a["routes"]) + a["stay"]
    return odds / odds.sum(3, keepdims=True)


def group_transitions(shape: Shape, v: Array, arrays: Arrays) -> tuple[Array | None, Array | None]:
    """The chance of passing between groups, in the years and at equilibrium.

    Each is (year, season, source, destination, age).
    """
    if (part := shape.sex_change) is None:
        return None, None
    age, season = np.arange(shape.ages), np.arange(1, shape.seasons + 1)[:, None]
    half = shape.groups // 2

    def one_year(numbers: Array) -> tuple[Array, Array]:
        c = part.bind(numbers)
        ogive = normal_cdf((age - c.midpoint) / c.sd)
        chance = c.maximum * (ogive - ogive[0]) / (ogive[-1] - ogive[0]) * (age >= c.first_age)
        chance = chance * (season == (c.season or season))
        lived = chance
        if c.skips_oldest:
            below = chance[:, np.maximum(age - 1, 0)] * (age > 0) * (age < age[-1])
            lived = jnp.where(season == shape.seasons, chance * (age < age[-2]), below)
        changing = (np.arange(shape.groups) < half) == (c.to == "male")
        same = np.eye(shape.groups)
        flow = ((np.roll(same, half, 1) - same) * changing[:, None])[..., None]
        return tuple(same[..., None] + flow * x[:, None, None] for x in (lived, chance))

    return jax.vmap(one_year)(v[arrays["sex_change"]])


def redistribute(numbers: Array, transition: Array | None) -> Array:
    """Pass (..., area, group, age) between groups."""
    return numbers if transition is None else (numbers[..., None, :] * transition).sum(-3)


def move(numbers: Array, movement: Array | None) -> Array:
    """Move (..., area, group, age) between areas."""
    return numbers if movement is None else (numbers[..., None, :, :] * movement).sum(-4)


def grow_older(numbers: Array) -> Array:
    """A birthday on the last axis. The oldest age keeps its fish."""
    plus = numbers[..., -2:].sum(-1, keepdims=True)
    return jnp.concatenate([jnp.zeros_like(plus), numbers[..., :-2], plus], -1)
