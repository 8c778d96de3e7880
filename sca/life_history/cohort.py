"""One cohort's life under size limits: the calculation behind all per-recruit results.

A life is cut into *steps*, which are the whole ages of each sex or, in the continuous model, the
nodes of a quadrature. A *case* is one size limit, or one draw of the curves. Steps are tabled in
NumPy by (case, step), and one compiled program sums them at any F and M, with the engine's own
equations of survival and catch.
"""

from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtr

from sca._runtime.programs import program
from sca.engine.dynamics.survival import caught, survival
from sca.life_history.stock import SPAWNING_RUN, Sex, Stock
from sca.life_history.units import LENGTHS, factor

_CELLS = 2048  # of F and M that are worked on at once, to bound memory
_SCORES = np.linspace(-6, 6, 161)  # edges of the slices of the lengths at one age, in SDs

CATCH = ("harvest", "yield", "roe", "release_deaths")
STANDING = ("biomass", "numbers")
SPAWNING = ("spawners", "ssb", "eggs")
AGE_SUMS = ("years_sum", "egg_years_sum")  # time since recruitment, summed over fish and over eggs


class Limits(NamedTuple):
    """Fish may be kept from `minimum`, a column of cases, to `maximum`, except if `protected`."""

    minimum: np.ndarray
    maximum: float | None = None
    protected: tuple[float, float] | None = None

    def legal(self) -> list[tuple[Any, Any]]:
        """The ranges of length that may be kept."""
        top = np.inf if self.maximum is None else self.maximum
        ranges = [(0.0, top)]
        if self.protected:
            ranges = [(0.0, min(self.protected[0], top)), (min(self.protected[1], top), top)]
        return [(np.clip(self.minimum, low, high), high) for low, high in ranges]


class Steps(NamedTuple):
    elapsed: np.ndarray  # years since recruitment
    exposure: np.ndarray  # the deaths by fishing so far, as a rate per unit of F
    fishing: np.ndarray  # the present F that kills, per unit of F
    last: np.ndarray  # marks a plus group
    catch: np.ndarray  # by CATCH, per fish-year and unit of F
    standing: np.ndarray  # by STANDING, per fish
    spawning: np.ndarray  # by SPAWNING, per fish


class Cohort:
    """A stock, ready to be tried under limits."""

    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        self.ages = np.arange(stock.youngest, stock.max_age + 1.0)[None]
        self._selectivity = cache(self._selectivity_of)

    def steps(self, limits: Limits) -> Steps:
        parts = [self._steps(name, limits) for name in self.stock.sexes]
        cases = max(len(array) for part in parts for array in part)

        def join(*arrays: np.ndarray) -> np.ndarray:
            return np.hstack([np.broadcast_to(a, (cases, *a.shape[1:])) for a in arrays])

        return Steps(*map(join, *parts))

    def totals(self, steps: Steps, f: Any, m: Any) -> dict[str, np.ndarray]:
        """Sums over a life, by (case, cell). F and M broadcast to that shape."""
        f, m, _ = np.broadcast_arrays(f, m, np.zeros((len(steps.fishing), 1)))
        compiled = program(_sums, bool(self.stock.continuous))
        pieces = [
            compiled(steps, f[:, cells], m[:, cells], self.stock.spawn_time)
            for start in range(0, f.shape[1], _CELLS)
            for cells in [slice(start, start + _CELLS)]
        ]
        sums = np.moveaxis(np.hstack(pieces), 2, 0)
        return dict(zip(CATCH + STANDING + SPAWNING + AGE_SUMS, sums, strict=True))

    def selected(self, name: str, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
        """F at each age, per unit of F, on fish that are kept and on those released."""
        stock, sex = self.stock, self.stock.sexes[name]
        growth = sex.selectivity_growth or sex.growth
        mean = growth(self.ages) * factor(growth.unit, stock.unit)
        by_age, slices = self._selectivity(name)

        def below(length: Any, slices: Any) -> np.ndarray:
            """The share of an age that is shorter than this, and selected."""
            gap = np.where(np.equal(length, 0), -np.inf, length - mean * (1 + 1e-12))
            score = gap / np.maximum(growth.cv * mean, 1e-100)
            if slices is None:
                return np.asarray(ndtr(score))
            chance, before = slices
            place = np.clip(np.searchsorted(_SCORES, score) - 1, 0, len(_SCORES) - 2)
            case, age = np.arange(len(chance))[:, None], np.arange(chance.shape[1])
            within = ndtr(score) - np.where(place > 0, ndtr(_SCORES[place]), 0.0)
            return np.asarray(before[case, age, place] + chance[case, age, place] * within)

        def legal(slices: Any) -> Any:
            return sum(below(b, slices) - below(a, slices) for a, b in limits.legal())

        selected = below(np.inf, slices)
        kept = legal(slices) if stock.retention == "by-length" else selected * legal(None)
        kept, released = (
            by_age * share * (mean > 0) + 0 * limits.minimum for share in (kept, selected - kept)
        )
        if stock.selectivity == SPAWNING_RUN and limits.maximum is None and not limits.protected:
            # With no limit at all, length does not matter, and the run is the mature share.
            kept = np.where(limits.minimum == 0, sex.at_age("maturity", self.ages), kept)
        return np.maximum(kept, 0.0), np.maximum(released, 0.0)

    def partial_recruitment(self, name: str, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
        """`selected`, rescaled if the stock says so. The sexes share one scale, as they do F."""
        kept, released = self.selected(name, limits)
        if not self.stock.rescale:
            return kept, released
        peaks = [self.selected(sex, limits)[0].max(axis=1) for sex in self.stock.sexes]
        peak = np.max(np.broadcast_arrays(*peaks), axis=0)[:, None]
        peak = np.where(peak > 1e-9, peak, 1.0)
        return kept / peak, released / peak

    def _selectivity_of(self, name: str) -> tuple[Any, Any]:
        """Selectivity by age; or by slice of each age's lengths, with its sum before each slice."""
        sex, curve = self.stock.sexes[name], self.stock.selectivity
        curve = sex.maturity if curve == SPAWNING_RUN else curve
        if curve is None or curve.unit not in LENGTHS:
            return 1.0 if curve is None else np.minimum(curve(self.ages), 1.0), None
        growth = sex.selectivity_growth or sex.growth
        mean = growth(self.ages) * factor(growth.unit, curve.unit)
        sizes = np.maximum(1 + growth.cv * (_SCORES[1:] + _SCORES[:-1]) / 2, 0.0)
        lengths = (mean[..., None] * sizes).reshape(len(mean), -1)
        chance = np.minimum(curve(lengths), 1.0).reshape(-1, mean.shape[1], len(sizes))
        mass = chance * np.diff([0.0, *ndtr(_SCORES[1:-1]), 1.0])
        return 1.0, (chance, np.cumsum(mass, axis=2) - mass)

    def _steps(self, name: str, limits: Limits) -> Steps:
        stock, sex = self.stock, self.stock.sexes[name]
        if stock.continuous:
            age, years, kept, exposure = self._nodes(sex, limits)
            lost = last = np.zeros_like(age)
        else:
            age, years = self.ages, np.ones_like(self.ages)
            kept, released = self.partial_recruitment(name, limits)
            lost = released * stock.release_mortality
            exposure = np.cumsum(kept + lost, axis=1) - (kept + lost)
            last = (age == stock.max_age) * float(stock.plus_group)
        female = name == "female"
        fish = years * stock.recruits * stock.shares[name]
        weight = sex.at_age("weight", age)
        mature = sex.at_age("maturity", age) if female else 0.0
        spawning = mature * stock.spawning_frequency
        roe = 0.0 if sex.fecundity is None else sex.at_age("fecundity", age)
        eggs = spawning * (weight if sex.fecundity is None else roe)
        roe = roe * (stock.spawning_frequency if stock.roe_from_immature else spawning)

        def stack(*columns: Any) -> np.ndarray:
            return np.stack(np.broadcast_arrays(*(fish * column for column in columns)), axis=2)

        return Steps(
            age - stock.youngest,
            exposure,
            kept + lost,
            last,
            stack(kept, kept * weight, kept * roe, lost),
            stack(weight, 1.0),
            stack(spawning, mature * weight, eggs),
        )

    def _nodes(self, sex: Sex, limits: Limits) -> tuple[np.ndarray, ...]:
        """Gauss-Legendre nodes for each stretch of life in which a fish is legal, or is not."""
        stock, growth = self.stock, sex.selectivity_growth or sex.growth
        scale = factor(stock.unit, growth.unit)
        lengths = [length for pair in limits.legal() for length in pair]
        turns = [
            growth.age(length * scale)
            for length in lengths[: -1 if limits.maximum is None else None]
        ]
        ends = np.hstack(np.broadcast_arrays(stock.youngest, *turns, stock.max_age))
        ends = np.clip(ends, stock.youngest, stock.max_age)
        start, span = ends[:, :-1, None], np.diff(ends)[..., None]
        legal = (np.arange(span.shape[1]) % 2)[:, None]
        points, weights = _quadrature()
        before = np.cumsum(span * legal, axis=1) - span * legal
        arrays = start + span * points, span * weights, legal, before + legal * span * points
        return tuple(array.reshape(len(ends), -1) for array in np.broadcast_arrays(*arrays))


@cache
def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    points, weights = np.polynomial.legendre.leggauss(64)
    return (points + 1) / 2, weights / 2


def _sums(continuous: bool, steps: Steps, f: Any, m: Any, spawn_time: Any) -> jax.Array:
    def one_case(case: tuple[Steps, jax.Array, jax.Array]) -> jax.Array:
        steps, f, m = case[0], case[1][:, None], case[2][:, None]
        alive = fished = spawning = survival(m * steps.elapsed + f * steps.exposure)
        years = steps.elapsed
        if not continuous:
            z = m + f * steps.fishing
            stay = 1 / (1 - steps.last * survival(z))  # years in a plus group, and else 1
            alive, years = alive * stay, years + stay - 1
            fished, spawning = alive * caught(1.0, z), alive * survival(z, spawn_time)
        sums = f * (fished @ steps.catch), alive @ steps.standing, spawning @ steps.spawning
        of_fish = (alive * years) @ steps.standing[:, -1:]
        of_eggs = (spawning * years) @ steps.spawning[:, -1:]
        return jnp.concatenate([*sums, of_fish, of_eggs], axis=1)

    return jnp.asarray(jax.lax.map(one_case, (steps, f, m)))
