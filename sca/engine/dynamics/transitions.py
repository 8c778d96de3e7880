"""How fish are shared among areas and groups, and how they pass between them."""

import jax
import jax.numpy as jnp
import numpy as np

from sca.engine.inputs.stock import Inputs
from sca.engine.shape import Shape
from sca.numerics.smooth import normal_cdf
from sca.numerics.trees import Array


def recruit_shares(v: Array, inputs: Inputs) -> Array:
    """(year, area, group), summing to one in each year."""
    a = inputs.settlement
    female = v[a.fraction_female]
    shares = jnp.einsum("yn,npg->ypg", jnp.exp(v[a.log_share].sum(-1)), a.place)
    shares *= jnp.where(a.female, female, 1 - female)[:, None]
    return shares / shares.sum((1, 2), keepdims=True)


def movement(v: Array, inputs: Inputs) -> Array | None:
    """The chance of each move: (year, season, source, destination, group, age)."""
    if (a := inputs.movement) is None:
        return None
    young, old = v[a.young][..., None], v[a.old][..., None]
    each = jnp.exp(young + (old - young) * a.ramp)[:, :, None] * a.movers
    odds = jnp.einsum("ynga,nspq->yspqga", each, a.routes) + a.stay
    return odds / odds.sum(3, keepdims=True)


def group_transitions(shape: Shape, v: Array, inputs: Inputs) -> tuple[Array | None, Array | None]:
    """The chance of passing between groups, in the years and at equilibrium.

    Each is (year, season, source, destination, age).
    """
    if (part := shape.sex_change) is None or inputs.sex_change is None:
        return None, None
    age, season = np.arange(shape.ages), np.arange(1, shape.seasons + 1)[:, None]
    half = shape.groups // 2

    def one_year(numbers: Array) -> tuple[Array, Array]:
        c = part.bind(numbers)
        ogive = normal_cdf((age - c.midpoint) / c.sd)
        chance = c.maximum * (ogive - ogive[0]) / (ogive[-1] - ogive[0]) * (age >= c.first_age)
        chance = chance * (season == (c.season or season))
        in_years = chance
        if c.skips_oldest:
            below = chance[:, np.maximum(age - 1, 0)] * (age > 0) * (age < age[-1])
            in_years = jnp.where(season == shape.seasons, chance * (age < age[-2]), below)
        changing = (np.arange(shape.groups) < half) == (c.to == "male")
        same = np.eye(shape.groups)
        flow = ((np.roll(same, half, 1) - same) * changing[:, None])[..., None]
        first, second = (same[..., None] + flow * x[:, None, None] for x in (in_years, chance))
        return first, second

    return jax.vmap(one_year)(v[inputs.sex_change.slots])


def redistribute(numbers: Array, transition: Array | None) -> Array:
    """Pass (..., area, group, age) between groups."""
    return numbers if transition is None else (numbers[..., None, :] * transition).sum(-3)


def move(numbers: Array, movement: Array | None) -> Array:
    """Move (..., area, group, age) between areas."""
    return numbers if movement is None else (numbers[..., None, :, :] * movement).sum(-4)


def advance_age(numbers: Array) -> Array:
    """A birthday on the last axis. The oldest age keeps its fish."""
    plus = numbers[..., -2:].sum(-1, keepdims=True)
    return jnp.concatenate([jnp.zeros_like(plus), numbers[..., :-2], plus], -1)
