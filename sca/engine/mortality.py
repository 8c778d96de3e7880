"""Natural mortality by season, group and age."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sca.engine.growth import Sizes
from sca.engine.shape import Arrays, Bound, Part, Shape
from sca.model import biology
from sca.numerics.curves import logistic


class Fish(NamedTuple):
    """What M may depend on. Axes are (season, group, age), or broadcast to them."""

    age: Array  # whole years
    since_settling: Array  # years from the group's month of settlement to the season's start
    waiting: Array | None  # whether the group settles in a later season, if any does
    length: Array  # at mid-season
    first_length: Array  # the same in the first season of the first year
    linf: Array
    k: Array


def _constant(c: Bound, fish: Fish) -> Array:
    return c.m


def _by_age(c: Bound, fish: Fish) -> Array:
    m = jnp.interp(fish.age, jnp.array(c.m_keys, float), c.m)
    if not c.interpolate:
        return m
    lead = fish.since_settling + (0 if fish.waiting is None else fish.waiting)
    m += lead * jnp.append(jnp.diff(m), 0)
    return _before_settling(fish, m, m[..., 1:2])


def _breakpoints(c: Bound, fish: Fish) -> Array:
    """Two points at one age make a step, and that age has the M of the second."""
    age, points = fish.age + fish.since_settling, jnp.array(c.ages, float)
    passed = jnp.cumprod(age[..., None] >= points, -1, dtype=int).sum(-1)
    before, after = (jnp.clip(i, 0, len(points) - 1) for i in (passed - 1, passed))
    span = jnp.where(after > before, points[after] - points[before], 1)
    m = c.m[before] + (c.m[after] - c.m[before]) * (age - points[before]) / span
    return _before_settling(fish, m, m[..., 1:2])


def _before_settling(fish: Fish, m: Array, stand_in: Array) -> Array:
    """M at age 0 before there are such fish. SS3 raises recruits by it, so it is SS3's."""
    return m if fish.waiting is None else jnp.where(fish.waiting & (fish.age == 0), stand_in, m)


def _lorenzen(c: Bound, fish: Fish) -> Array:
    m = _inverse_to_length(c, fish)
    if fish.waiting is None:
        return m
    return _before_settling(fish, m, jnp.take_along_axis(m, fish.waiting.sum(0)[None], 0))


def _inverse_to_length(c: Bound, fish: Fish) -> Array:
    def exposure(length: Array, k: Array) -> Array:
        return jnp.log(length / (length + fish.linf * jnp.expm1(k)))

    if c.last_age is None:
        reference = exposure(fish.first_length[..., c.age, None], fish.k)
        return c.m * exposure(fish.length, fish.k) / reference
    # SS3 takes the other sign of k in this form.
    relative = exposure(fish.length, -fish.k)
    total = relative[..., c.age : c.last_age + 1].sum(-1, keepdims=True)
    if (beyond := c.last_age + 1 - relative.shape[-1]) > 0:  # SS3's extrapolation past the oldest
        earlier, last = (2 - relative[..., i - 1, None] / relative[..., i, None] for i in (-2, -1))
        factors = last * (2 - earlier / last) ** jnp.arange(1, beyond + 1)
        total += relative[..., -1:] * factors.sum(-1, keepdims=True)
    return c.m * relative * (c.last_age - c.age + 1) / total


def _maturity_linked(c: Bound, fish: Fish) -> Array:
    juvenile = c.juvenile * (fish.length / c.reference_length) ** c.power
    mature = logistic(fish.length, c.midpoint, -c.slope) * (fish.age >= c.first_age)
    return juvenile + (c.mature - juvenile) * mature


FORMS: dict[type, Callable[[Bound, Fish], Array]] = {
    biology.ConstantMortality: _constant,
    biology.MortalityByAge: _by_age,
    biology.MortalityBreakpoints: _breakpoints,
    biology.Lorenzen: _lorenzen,
    biology.MaturityLinkedMortality: _maturity_linked,
}


def natural_mortality(shape: Shape, v: Array, arrays: Arrays, sizes: Sizes) -> Array:
    """By (state, season, group, age), for the states of `arrays["mortality"]`."""
    a = arrays["mortality"]
    length = sizes.length[:, :, shape.middle_subseason]

    def one_state(part: Part, groups: slice, numbers: Array, state: Array) -> Array:
        fish = Fish(
            age=jnp.arange(shape.ages, dtype=float),
            since_settling=a["since_settling"][:, groups],
            waiting=a["waiting"][:, groups] if "waiting" in a else None,
            length=length[state][:, groups],
            first_length=length[0, 0, groups],
            linf=sizes.linf[state, groups, None],
            k=sizes.k[state, groups, None],
        )
        return jnp.broadcast_to(FORMS[part.kind](part.bind(numbers), fish), fish.length.shape)

    each = [
        jax.vmap(partial(one_state, history.natural_mortality, slice(*history.groups)))(
            v[slots], a["biology"]
        )
        for history, slots in zip(shape.life_histories, a["slots"], strict=True)
    ]
    return jnp.concatenate(each, -2)
