"""The steps on the way to the objective, kept so that a slip or a failure can be traced."""

from typing import Any, NamedTuple

import numpy as np

from sca.engine.lowering.model import Structure
from sca.engine.objective import Outcome
from sca.engine.rates_at_age import in_year
from sca.engine.shape import Arrays, Shape

Numbers = Any  # an array of JAX's in a compiled program, and of NumPy's after it


class Workings(NamedTuple):
    """A first axis of years runs through the forecast, or has length one if nothing changes."""

    values: Numbers  # by slot
    length: Numbers  # (year, season, group, age), at the start of the season
    length_sd: Numbers
    k: Numbers  # (year, group)
    key: Numbers  # (group, age, length bin), in the last year of data
    weight: Numbers  # (year, season, group, age)
    weight_at_length: Numbers  # (year, season, group, length bin)
    maturity: Numbers  # (year, group, age)
    maturity_at_length: Numbers  # (year, group, length bin)
    spawning_output: Numbers  # (year, group, age)
    natural_mortality: Numbers  # (year, season, group, age), with no predation
    gears: dict[str, Numbers]  # a `Gear` for "length" and for "age"
    selected: Numbers  # (year, fishery): the largest share of any age
    retained: Numbers
    caught_weight: Numbers  # the same, times weight
    output_per_recruit: Numbers  # unfished
    r0: Numbers
    initial_numbers: Numbers
    ssb: Numbers  # from here on, by fitted year
    recruits: Numbers
    numbers: Numbers  # (year, season)
    f: Numbers  # (year, season, fishery)
    survivors: Numbers
    expected: dict[str, Numbers]  # by table and row; summed over the bins of a composition
    spread: dict[str, Numbers]

    @property
    def ssb0(self) -> float:
        return float(self.r0 * self.output_per_recruit)


def workings(shape: Shape, arrays: Arrays, outcome: Outcome) -> Workings:
    (v, made, schedule, past), predictions = outcome.stock, outcome.predictions
    state, years, fates = arrays["biology_state"], past.years, schedule.fates
    last = in_year(state, arrays["last_data_year"])

    def by_row(x: Numbers) -> Numbers:
        return x.sum(tuple(range(1, x.ndim)))

    return Workings(
        values=v,
        length=made.sizes.length[state, :, 0],
        length_sd=made.sizes.sd[state, :, 0],
        k=made.sizes.k[state],
        key=made.sizes.keys[last, shape.moment(0, shape.middle_subseason)],
        weight=schedule.weight,
        weight_at_length=made.body.weight_at_length[state],
        maturity=made.body.maturity[state],
        maturity_at_length=made.body.maturity_at_length[state],
        spawning_output=schedule.spawning_output,
        natural_mortality=made.mortality[arrays["mortality"]["state"]],
        gears=made.gears,
        selected=fates.selected_numbers.max((1, 3, 4)),
        retained=fates.retained_numbers.max((1, 3, 4)),
        caught_weight=fates.selected_weight.max((1, 3, 4)),
        output_per_recruit=past.start.unfished.spawning_output,
        r0=past.start.r0,
        initial_numbers=past.start.state.numbers.sum(),
        ssb=years.ssb,
        recruits=years.recruited.recruits,
        numbers=years.numbers.sum((2, 3, 4)),
        f=years.fished.f,
        survivors=by_row(years.survivors),
        expected={name: by_row(x.expected) for name, x in predictions.items()},
        spread={name: by_row(x.spread) for name, x in predictions.items()},
    )


def fitted(structure: Structure, by_year: np.ndarray) -> np.ndarray:
    """Without the forecast's years."""
    return by_year[: structure.layout.fitted_years]


def in_words(structure: Structure, by_year: np.ndarray, year: int) -> str:
    """The year at a place on a first axis, as " in 1990", or nothing if all years are alike."""
    return f" in {structure.layout.years[year]}" if len(by_year) > 1 else ""
