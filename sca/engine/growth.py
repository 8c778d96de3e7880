"""Length at age through the year, and age-length keys.

Fish grow linearly up to the curve's young reference age, sit on the curve for the season in which
they pass it, and then grow by increments, so that a change in growth is felt only from then on.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import softplus

from sca.engine.shape import Arrays, Bound, Shape
from sca.model.biology import AgeSpecificK, GrowthCessation, Richards
from sca.numerics.curves import grow
from sca.numerics.smooth import bin_shares, nonzero, step


class Sizes(NamedTuple):
    """By biological state: years that share their growth, weight and maturity have one state."""

    length: Array  # (state, season, subseason, group, age); of the middle platoon
    sd: Array  # the same axes; over all platoons
    keys: Array  # (state, moment, group, age, length bin)
    linf: Array  # (state, group)
    k: Array  # (state, group); a year's, at the oldest age


class _Curve:
    """Von Bertalanffy growth of a power of length, with k by age."""

    def __init__(self, shape: Shape, c: Bound) -> None:
        self.c, self.durations = c, np.array(shape.season_lengths)
        self.power = c.power if c.kind is Richards else 1
        self.by_season = jnp.exp(c.seasonal_k) if len(c.seasonal_k) else jnp.ones(shape.seasons)
        self.year = self.by_season @ self.durations
        k = c.k * c.k_factors.prod() if c.kind is AgeSpecificK else c.k
        self.k = k * _k_multipliers(c, shape.ages)
        self.k_old = self.k[-1] if getattr(c, "reach", None) == "older" else k
        young, self.top = c.length_young**self.power, c.length_old**self.power
        if c.age_old is not None:
            span = self.year * (c.age_old - c.age_young)
            self.top = young + (self.top - young) / -jnp.expm1(-self.k_old * span)
        self.linf = self._length(self.top)

    def _length(self, powered: Array) -> Array:
        return powered ** (1 / self.power) if self.c.kind is Richards else powered

    def _after(self, length: Array, years: Array, k: Array | float) -> Array:
        return self._length(grow(length**self.power, years, self.top, k))

    def _since_young(self, age: Array) -> Array:
        return jnp.maximum(age - self.c.age_young, 0)

    def first_year(self, age: Array, incremental: Array) -> Array:
        if self.c.kind is not AgeSpecificK:
            return self._after(self.c.length_young, self.year * self._since_young(age), self.k)
        # Older fish are stepped on from the curve, also where it runs back before `age_young`.
        years = age - self.c.age_young
        k = jnp.concatenate([self.k[:1], self.k[:-1]])
        last_on_curve = ~incremental & jnp.append(incremental[1:], True)
        stepped = jnp.sum(k * years * last_on_curve) + jnp.cumsum(k * incremental)
        exponent = jnp.where(incremental, stepped, k * years)
        return self._after(self.c.length_young, self.year * exponent, 1.0)

    def on_curve(self, young: Array, age: Array, season: int) -> Array:
        pace = self.durations.sum() * self.by_season[season]
        return self._after(young, pace * self._since_young(age), self.k)

    def increment(self, length: Array, age: Array, years: Array, season: int) -> Array:
        """From the start of a season to its end."""
        return self._after(length, years * self.by_season[season], self.k) - length

    def part_increment(self, length: Array, age: Array, years: Array, season: int) -> Array:
        return self.increment(length, age, years, season)


class _Cessation(_Curve):
    """The growth cessation model of Maunder et al. (2018)."""

    def _total(self, age: Array, pace: float = 1.0) -> Array:
        c, rate = self.c, self.c.k * self.year * pace
        half = jnp.log(jnp.expm1((c.length_old - c.length_young) * c.cessation / rate))
        return rate * (age + (softplus(-half) - softplus(c.cessation * age - half)) / c.cessation)

    def first_year(self, age: Array, incremental: Array) -> Array:
        return self.c.length_young + self._total(age)

    def increment(self, length: Array, age: Array, years: Array, season: int) -> Array:
        return (self._total(age + 1) - self._total(age)) * years / self.year

    def part_increment(self, length: Array, age: Array, years: Array, season: int) -> Array:
        """SS3 scales the rate here by the year's length, where above it divides by it."""
        pace = self.durations.sum()
        return (self._total(age + 1, pace) - self._total(age, pace)) * years


def _curve(shape: Shape, numbers: Array) -> _Curve:
    c = shape.growth.bind(numbers)
    return (_Cessation if c.kind is GrowthCessation else _Curve)(shape, c)


def _k_multipliers(c: Bound, ages: int) -> Array:
    if c.kind is not AgeSpecificK:
        return jnp.ones(ages)
    compare = {"older": np.greater_equal, "younger": np.less_equal, "own": np.equal}[c.reach]
    applies = compare.outer(np.arange(ages), c.multipliers_keys)
    return jnp.where(applies, c.multipliers, 1.0).prod(1)


def _first_year(shape: Shape, numbers: Array, grid: Arrays) -> Array:
    curve, oldest = _curve(shape, numbers), shape.ages - 1
    length = curve.first_year(grid["age"][0, 0], grid["incremental"][0, 0])
    plus = shape.plus_group.bind(numbers)
    if plus.growth == "none":
        return length
    extra = np.arange((2 if plus.growth == "decay" else 1) * oldest + 1)
    if plus.growth == "decay":
        older = grow(length[-1], extra * curve.year, curve.linf, curve.k_old)
    else:
        older = length[-1] + (curve.linf - length[-1]) * extra / oldest
    shares = np.exp(-plus.decay * extra)
    return jnp.append(length[:-1], older @ shares / shares.sum())


def _one_year(
    shape: Shape, smallest: Array, start: Array, year: Arrays, grid: Arrays
) -> tuple[Array, Array]:
    """One group's lengths at the start of the next year, and through this one."""
    curve = _curve(shape, year["numbers"])
    young, cohort, changing = year["young"], year["cohort"], year["limited"]
    richards, ceases, lengths = curve.c.kind is Richards, curve.c.kind is GrowthCessation, []

    def on_curve(age: Array, season: int, cohort: Array | float) -> Array:
        base = curve.c.length_young if richards else young  # this year's, and not the cohort's
        return base + (curve.on_curve(base, age, season) - base) * cohort

    def limited(gain: Array, room: Array) -> Array:
        """Fish that are larger than a new asymptote do not shrink."""
        return jnp.where(changing, gain * step(room, 200), gain) if shape.growth_changes else gain

    for season, duration in enumerate(shape.season_lengths):
        age, incremental = grid["age"][season], grid["incremental"][season]
        incremental |= ceases  # which has no season on the curve
        elapsed = jnp.arange(len(age))[:, None] * duration / len(age)
        linear = smallest + grid["ramp"][season] * (young - smallest)
        carried, start = start, jnp.where(grid["linear"][season, 0], linear[0], start)
        gain = curve.part_increment(start, age, elapsed, season) * cohort
        passing = on_curve(age, season, 1.0 if richards else cohort)
        now = jnp.where(incremental, start + limited(gain, gain), passing)
        lengths.append(jnp.where(grid["linear"][season], linear, now))

        # In SS3, fish whose growth will cease keep what they grew before they settled.
        start = carried if ceases and season else lengths[-1][0]
        gain = curve.increment(start, grid["age"][0, 0], jnp.asarray(duration), season) * cohort
        room = gain if richards else curve.linf - start
        end = on_curve(grid["age_at_end"][season], season, cohort)
        start = jnp.where(incremental[-1], start + (gain if ceases else limited(gain, room)), end)

    before = lengths[-1][0]
    plus = before[-1]
    if shape.plus_group.bind(year["numbers"]).mixes:
        entering, grown = start[-2], start[-1]
        # Under these two curves SS3 takes the newcomers to be no smaller than the plus group.
        excess = entering - plus
        if richards:
            entering, grown = plus + limited(excess, excess), plus + gain[-1]
        elif ceases:
            excess *= cohort[-1]
            entering = plus + jnp.where(excess < 0, limited(excess, excess), excess)
            grown = plus + gain[-1] / cohort[-1]
        grown = plus + (grown - plus) * step(grown - before[-2], 200)
        plus = entering + (grown - entering) * year["plus_share"]
    return jnp.concatenate([start[:1], start[:-2], plus[None]]), jnp.stack(lengths)


def _spread(shape: Shape, growth: Array, numbers: Array, length: Array, age: Array) -> Array:
    """The CV or SD at age, which keeps its first year's value."""
    g, c, oldest = shape.growth.bind(growth), shape.spread.bind(numbers), shape.ages - 1
    age_old = oldest if g.age_old is None else min(g.age_old, oldest)
    if c.linear_in == "length":
        share = (length - g.length_young) / (g.length_old - g.length_young)
    else:
        share = (age - g.age_young) / (age_old - g.age_young)
    share = jnp.where(age < g.age_young, 0.0, jnp.where(age >= age_old, 1.0, share))
    return c.young + share * (c.old - c.young)


def age_length_keys(shape: Shape, v: Array, arrays: Arrays, mean: Array, sd: Array) -> Array:
    """From the (..., group, age) lengths and SDs that `Sizes` holds."""
    a, edges = arrays["growth"], arrays["lengths"]["edges"]
    if "platoon" in a:
        ratio = v[a["sd_ratio"]]
        between = sd / jnp.sqrt(1 + ratio**2)
        mean, sd = mean + a["platoon"][:, None] * between, ratio * between
    if dict(shape.spread.options)["measure"] == "log_sd":
        return bin_shares(jnp.log(edges), jnp.log(nonzero(mean)) - 0.5 * sd**2, sd)
    return bin_shares(edges, mean, sd)


def sizes(shape: Shape, v: Array, arrays: Arrays, plus_share: Array | None = None) -> Sizes:
    """`plus_share` (year, group) is the plus group's share of itself and the age below."""
    a = arrays["growth"]
    grid, numbers = a["grid"], v[a["slots"]]  # numbers: (year, group, parameter)
    edges = arrays["lengths"]["edges"]
    one_year = jax.vmap(partial(_one_year, shape, edges[0]))
    first = jax.vmap(partial(_first_year, shape))(numbers[0], grid)
    if plus_share is not None and "platoon" in a:  # the others are offsets from the middle one
        plus_share = plus_share[:, a["middle_platoon"]]
    years = {
        "numbers": numbers,
        "young": v[a["young"]],
        "cohort": v[a["cohort"]],
        "changing": a["changing"],
        "limited": a["limited"],
        "plus_share": jnp.full(numbers.shape[:2], 0.5) if plus_share is None else plus_share,
    }

    def advance(start: Array, year: Arrays) -> tuple[Array, Array]:
        following, length = one_year(start, year, grid)
        return jnp.where(year["changing"][:, None], following, start), length

    if shape.growth_changes:
        _, length = lax.scan(advance, first, years)
    else:
        length = one_year(first, jax.tree.map(lambda x: x[0], years), grid)[1][None]
    spread = jax.vmap(partial(_spread, shape))(numbers[0], v[a["spread"]], length[0], grid["age"])

    c = shape.spread.bind(v[a["spread"]][0])
    length = length[a["state_year"]]
    sd = c.added_sd + spread * (length if c.measure == "cv" else jnp.ones_like(length))
    length, sd = jnp.moveaxis(length, 1, 3), jnp.moveaxis(sd, 1, 3)
    mean, within = (jnp.stack([x[:, s, u] for s, u in shape.moments], 1) for x in (length, sd))
    keys = age_length_keys(shape, v, arrays, mean, within)

    def asymptote(row: Array) -> tuple[Array, Array]:
        curve = _curve(shape, row)
        return curve.linf, curve.k[-1] * curve.year

    return Sizes(length, sd, keys, *jax.vmap(jax.vmap(asymptote))(numbers[a["state_year"]]))
