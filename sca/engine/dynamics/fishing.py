"""One season's fishing: F from the catch, total mortality, and what is caught.

Numbers are (area, group, age). What belongs to fisheries has them on its first axis.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import sigmoid

from sca.engine.dynamics.survival import survival, time_alive
from sca.engine.rates_at_age import Fates, Schedule
from sca.engine.shape import Arrays, Shape
from sca.numerics.extremes import floored
from sca.numerics.smooth import at_least


class Season(NamedTuple):
    """What F works on."""

    duration: float
    natural_mortality: Array
    dead: Array  # (fishery, group, age)
    area: Array  # (fishery, area): one where the fishery works

    def flat(self, at_age: Array) -> Array:
        """(fishery, area × group × age), and zero outside each fishery's own area."""
        at_age = at_age.reshape(len(at_age), -1)
        if self.area.shape[1] == 1:
            return at_age
        return (self.area[..., None] * at_age[:, None]).reshape(len(at_age), -1)

    def fishing_mortality(self, f: Array) -> Array:
        return (f @ self.flat(self.dead)).reshape(self.natural_mortality.shape)

    def total(self, at_age: Array, numbers: Array) -> Array:
        """Σ at_age × numbers, for each fishery in its own area."""
        return self.flat(at_age) @ numbers.ravel()


class Fished(NamedTuple):
    """A fishery's catch at age is its F × its fate at age × numbers × `exposure`."""

    f: Array  # with Pope's method, the share taken
    z: Array
    exposure: Array
    crash: Array  # a penalty for catches that Pope's method cannot take


def season_of(shape: Shape, arrays: Arrays, year: Schedule, season: int) -> Season:
    return Season(
        shape.season_lengths[season],
        year.natural_mortality[season],
        year.fates.dead_numbers[season],
        arrays["fisheries"]["area"],
    )


def fish(shape: Shape, now: Season, numbers: Array, f: Array, max_f: Array) -> Fished:
    """Mortality at a known F."""
    fishing, m = now.fishing_mortality(f), now.natural_mortality
    if not shape.pope:
        return Fished(f, m + fishing, time_alive(m + fishing, now.duration), jnp.zeros(()))
    exposure = survival(m, now.duration / 2)
    present = numbers * exposure
    left, crash = at_least(max_f - fishing * present / (present + 1e-7), 1e-6)
    return Fished(f, m - jnp.log1p(left - max_f) / now.duration, exposure, crash.sum())


def fish_at_equilibrium(shape: Shape, now: Season, f: Array, max_f: Array) -> Fished:
    """As `fish`, but Pope's shares are bent smoothly under their limit with no penalty."""
    if not shape.pope:
        return fish(shape, now, now.natural_mortality, f, max_f)
    taken, m = now.fishing_mortality(f), now.natural_mortality
    heavy = floored(taken, 0.2)
    limit = sigmoid(jnp.log(1 / max_f - 1) / (max_f - 0.2) * (0.2 - heavy)) / heavy
    eased = jnp.where(taken > 0.2, 1 + (limit - 1) * sigmoid(40 * (heavy - max_f)), 1.0)
    z = m - jnp.log1p(-taken * eased) / now.duration
    return Fished(f, z, survival(m, now.duration / 2) * eased, jnp.zeros(()))


def take_catch(
    shape: Shape,
    now: Season,
    numbers: Array,
    landed: Array,
    catch: Array,
    multiplier: Array,
    given_f: Array,
    max_f: Array,
) -> Fished:
    """Fish at the F that takes `catch`, or at `given_f` in fisheries whose `catch` is zero.

    `landed` (fishery, group, age) is what a fish adds to the catch, per unit of F.
    """
    if shape.f_iterations == 0:
        return fish(shape, now, numbers, given_f, max_f)
    solved = catch > 0
    available = now.total(landed, numbers * survival(now.natural_mortality, now.duration / 2))
    if shape.pope:
        left, crash = at_least(max_f - catch / (multiplier * available + 1e-7), 1e-6)
        fished = fish(shape, now, numbers, jnp.where(solved, max_f - left, given_f), max_f)
        return fished._replace(crash=fished.crash + crash.sum())

    share = catch / jnp.where(solved, available + 0.1 * catch, 1.0)
    share += (0.95 - share) * sigmoid(30 * (share - 0.95))
    f = jnp.where(solved, -jnp.log1p(-share) / now.duration, given_f)

    # Most of a fit's time goes here. Flat vectors and matrix products are what XLA vectorises.
    m, dead = now.natural_mortality.ravel(), now.flat(now.dead)
    present = now.flat(landed) * numbers.ravel()

    def catch_per_f(z: Array) -> Array:
        return multiplier * (present @ time_alive(z, now.duration))

    def refine(f: Array, _: None) -> tuple[Array, None]:
        """SS3's hybrid update: rescale Z by the area's shortfall, then solve each fishery."""
        fishing = f @ dead
        taken = f * solved * catch_per_f(m + fishing)
        if shape.areas == 1:
            fishing *= catch.sum() / (taken.sum() + 1e-4)
        else:
            fishing = (f * (now.area @ (catch @ now.area / (taken @ now.area + 1e-4)))) @ dead
        wanted = catch / (catch_per_f(m + fishing) + 1e-4)
        under = sigmoid(30 * (0.95 * max_f - wanted))
        return jnp.where(solved, under * wanted + (1 - under) * max_f, given_f), None

    f, _ = lax.scan(refine, f, length=shape.f_iterations - 1)
    return fish(shape, now, numbers, f, max_f)


def catches(now: Season, year: Schedule, season: int, numbers: Array, fished: Fished) -> Fates:
    """Each fishery's totals in thousands of fish and tonnes. A predator's are what it eats."""
    rate = fished.f if year.predation is None else fished.f + year.predation[season]
    exposed = numbers * fished.exposure
    return jax.tree.map(lambda fate: rate * now.total(fate[season], exposed), year.fates)


def harder_fished(f: Array) -> Array:
    """From F by (..., sex), that of the sex that is fished harder."""
    return floored(f[..., 0], f[..., -1])


def summary_f(
    shape: Shape,
    arrays: Arrays,
    year: Schedule,
    start: Array,
    survivors: Array,
    f: Array,
    catch: Fates,
    measure: str | None = None,
) -> Array:
    """One year's F, from numbers at its start and end, and F and catch by (season, fishery)."""
    measure, a = measure or shape.summary_f, arrays["summary"]
    durations = np.array(shape.season_lengths)
    if measure == "apical":
        apical = harder_fished(f @ arrays["fisheries"]["sex"])
        return apical.sum() if shape.pope else durations @ apical
    fishing = arrays["fisheries"]["fishes"]
    if measure == "biomass_rate":
        return jnp.sum(catch.dead_weight * fishing) / jnp.sum(start * year.weight[0] * a["counted"])
    if measure == "number_rate":
        return jnp.sum(catch.dead_numbers * fishing) / jnp.sum(start * a["counted"])
    unfished = start * survival(jnp.tensordot(durations, year.natural_mortality, 1))
    without, left = unfished.sum((0, 1)), survivors.sum((0, 1))
    if measure == "ages":
        return jnp.log((without @ a["ages"]) / (left @ a["ages"]))
    ratio = jnp.where(a["ages"] > 0, without, 1.0) / jnp.where(a["ages"] > 0, left, 1.0)
    return jnp.log(ratio).sum() / a["ages"].sum()
