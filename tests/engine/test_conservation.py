"""Properties of a stock with areas, seasons, platoons and sex change."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sca
from sca._runtime.programs import program
from sca.engine.lowering import lower
from sca.engine.objective import population
from sca.model.checks import check
from tests.models import M, small

pytestmark = pytest.mark.slow


def _years(shape, values, arrays):
    return population(shape, values, arrays).history.years


def years_of(model):
    lowered = lower(check(model))
    return program(_years, lowered.shape)(lowered.parameters.values, lowered.inputs)


@cache
def structured():
    model = small()
    catch = pd.concat(model.data.catch.assign(season=season) for season in (1, 2))
    return replace(
        model,
        seasons=(4.0, 8.0),
        areas=("north", "south"),
        fleets={
            name: replace(fleet, area=area)
            for (name, fleet), area in zip(model.fleets.items(), ("north", "south"), strict=True)
        },
        movement={
            name: sca.Movement(source=a, destination=b, young=0.0, old=0.0, ages=(1, 8), season=s)
            for name, a, b, s in [("out", "north", "south", 1), ("back", "south", "north", 2)]
        },
        platoons=sca.Platoons(shares=(0.2, 0.6, 0.2), sd_ratio=0.7),
        sex_change=sca.SexChange(midpoint=5.0, sd=2.0, maximum=0.3),
        data=sca.Data(catch=catch.assign(catch=catch["catch"] / 4).reset_index(drop=True)),
    )


@given(odds=st.tuples(*[st.floats(-4, 2)] * 3), change=st.floats(0, 0.9))
def test_every_fish_is_caught_or_dies_or_is_there_next_year(odds, change):
    moves = dict(zip(("out.young", "out.old", "back.old"), odds, strict=True))
    years = years_of(structured().set(moves | {"sex_change.maximum": change}))
    start, following = (
        np.sum(x, (1, 2, 3)) for x in (years.numbers[:, 0], years.following.numbers)
    )
    caught = np.sum(years.catch.dead_numbers, (1, 2))
    died = M * np.sum(years.numbers * years.mortality.exposure, (1, 2, 3, 4))
    assert caught.min() > 1
    np.testing.assert_allclose(start, caught + died + following, rtol=1e-12)


@given(steepness=st.floats(0.5, 1), log_r0=st.floats(7.3, 9))
def test_identical_areas_with_no_movement_are_one_area(steepness, log_r0):
    # Enough iterations that the F solver's small added constants leave no trace.
    one = small().set(steepness=steepness, log_r0=log_r0, iterations=8)
    areas, catch = ("north", "south"), one.data.catch
    halves = [catch.assign(fleet=catch["fleet"] + area, catch=catch["catch"] / 2) for area in areas]
    two = replace(
        one,
        areas=areas,
        fleets={n + area: replace(x, area=area) for n, x in one.fleets.items() for area in areas},
        data=sca.Data(catch=pd.concat(halves, ignore_index=True)),
    )
    np.testing.assert_allclose(years_of(two).ssb, years_of(one).ssb, rtol=1e-6)
