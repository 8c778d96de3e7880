"""Natural mortality, M, as a rate a year."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import jax.numpy as jnp

from sca.components.base import Component, ages_and_values
from sca.components.checks import NOT_NEGATIVE, POSITIVE, Faults, counted, within
from sca.components.parameter import Value
from sca.numerics.curves import logistic
from sca.numerics.trees import Array


class Fish(NamedTuple):
    """What M may depend on. Axes are (season, group, age), or broadcast to them."""

    age: Array  # whole years
    length: Array  # at mid-season
    first_length: Array  # the same in the first season of the first year
    linf: Array
    k: Array
    since_settling: Array  # years from the group's month of settlement to the season's start
    waiting: Array | None = None  # whether the group settles in a later season, if any does

    def before_settling(self, m: Array, stand_in: Array) -> Array:
        """M at age 0 before there are such fish. SS3 raises recruits by it, so it is SS3's."""
        return m if self.waiting is None else jnp.where(self.waiting & (self.age == 0), stand_in, m)


class NaturalMortality(Component):
    """The base class of natural mortality, for a biology's `natural_mortality`."""

    @abstractmethod
    def __call__(self, fish: Fish) -> Array:
        """M a year, from `fish.age` in whole years and `fish.length` in cm at mid-season.

        Age is the last axis of both.
        """

    def _trial(self, x: Array) -> Array:
        by_group = x[None, None]
        return self(Fish(x, by_group, by_group[0], x[0], x[0], x[0]))

    @staticmethod
    def _trial_shapes(size: int) -> tuple[tuple[int, ...], ...]:
        return (size,), (1, 1, size), ()


class ConstantMortality(NaturalMortality):
    """The same M at every age."""

    m: Annotated[Value, POSITIVE]

    def __call__(self, fish: Fish) -> Array:
        return self.m


class MortalityByAge(NaturalMortality):
    """M at each age from 0. With `interpolate` it moves toward the next age's through seasons."""

    m: Annotated[dict[int, Value], NOT_NEGATIVE]
    interpolate: bool = False

    def __call__(self, fish: Fish) -> Array:
        m: Array = jnp.interp(fish.age, *ages_and_values(self.m))
        if not self.interpolate:
            return m
        lead = fish.since_settling + (0 if fish.waiting is None else fish.waiting)
        m += lead * jnp.append(jnp.diff(m), 0)
        return fish.before_settling(m, m[..., 1:2])

    def faults(self, ages: Sequence[int], lengths: Sequence[float]) -> Faults:
        if sorted(self.m) != list(ages):
            yield "m", f"needs a value for each age from 0 to {ages[-1]}"


class MortalityBreakpoints(NaturalMortality):
    """M linear between some ages, and flat outside them.

    Two points at one age make a step, and that age has the M of the second.
    """

    ages: tuple[float, ...]
    m: Annotated[tuple[Value, ...], NOT_NEGATIVE]

    def __call__(self, fish: Fish) -> Array:
        age, points = fish.age + fish.since_settling, jnp.array(self.ages, float)
        passed = jnp.cumprod(age[..., None] >= points, -1, dtype=int).sum(-1)
        before, after = (jnp.clip(i, 0, len(points) - 1) for i in (passed - 1, passed))
        span, m = jnp.where(after > before, points[after] - points[before], 1), jnp.asarray(self.m)
        m = m[before] + (m[after] - m[before]) * (age - points[before]) / span
        return fish.before_settling(m, m[..., 1:2])

    def faults(self, ages: Sequence[int], lengths: Sequence[float]) -> Faults:
        return counted("m", self.m, max(len(self.ages), 1), "of its `ages`")


class Lorenzen(NaturalMortality):
    """M inverse to length, in proportion to log(L / (L + L∞ (exp(k) − 1))) over a year's growth.

    It is equal to `m` at `age`, or on average from `age` to `last_age`.
    """

    m: Annotated[Value, POSITIVE]
    age: int
    last_age: int | None = None

    def __call__(self, fish: Fish) -> Array:
        m = self._inverse_to_length(fish)
        if fish.waiting is None:
            return m
        return fish.before_settling(m, jnp.take_along_axis(m, fish.waiting.sum(0)[None], 0))

    def _inverse_to_length(self, fish: Fish) -> Array:
        def unscaled(length: Array, k: Array) -> Array:
            return jnp.log(length / (length + fish.linf * jnp.expm1(k)))

        if self.last_age is None:
            reference = unscaled(fish.first_length[..., self.age, None], fish.k)
            return self.m * unscaled(fish.length, fish.k) / reference
        m = unscaled(fish.length, -fish.k)  # SS3 takes the other sign of k in this form
        total = m[..., self.age : self.last_age + 1].sum(-1, keepdims=True)
        if (beyond := self.last_age + 1 - m.shape[-1]) > 0:  # SS3's extrapolation past the oldest
            earlier, last = (2 - m[..., i - 1, None] / m[..., i, None] for i in (-2, -1))
            factors = last * (2 - earlier / last) ** jnp.arange(1, beyond + 1)
            total += m[..., -1:] * factors.sum(-1, keepdims=True)
        return self.m * m * (self.last_age - self.age + 1) / total

    def faults(self, ages: Sequence[int], lengths: Sequence[float]) -> Faults:
        yield from within("age", [self.age], 0, ages[-1])
        yield from within("last_age", [self.last_age or self.age], self.age, 1000)


class MaturityLinkedMortality(NaturalMortality):
    """M that falls with length to `mature` as fish mature (Maunder et al. 2023).

    That of juveniles is `juvenile` (length / `reference_length`)^`power`. The mature share is
    1 / (1 + exp(slope × (length − midpoint))). Without `follows_growth`, M takes up a change in
    growth only when one of its own parameters changes.
    """

    juvenile: Value
    power: Value
    reference_length: Value
    mature: Value
    midpoint: Value
    slope: Value
    first_age: int = 1
    follows_growth: bool = True

    def __call__(self, fish: Fish) -> Array:
        juvenile = self.juvenile * (fish.length / self.reference_length) ** self.power
        mature = logistic(fish.length, self.midpoint, -self.slope) * (fish.age >= self.first_age)
        return juvenile + (self.mature - juvenile) * mature
