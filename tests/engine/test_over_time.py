"""Change over time against closed forms, and what a peel moves."""

import jax
import numpy as np
import pytest
from scipy.stats import norm

import sca
from sca.engine.lowering import lower
from sca.engine.variation import resolve
from sca.model.checks import check
from tests.models import YEARS, small

PATH = "fleets.trawl.length_selectivity.midpoint"
BLOCKS = {"2005-2009": sca.Parameter(start=2.0), "2010-2018": 3.0}
STEPS = (1.0, -2.0, 0.5)


def by_year(model):
    lowered = lower(check(model))
    v = jax.jit(resolve, static_argnums=0)(lowered.shape, lowered.parameters.values, lowered.inputs)
    return np.asarray(v)[lowered.structure.slots.by_year(PATH)[1:-1]]


def varied(**change):
    return small().set({PATH: sca.Parameter(start=30.0, bounds=(10.0, 80.0), **change)})


def during(first, last):
    return (first <= YEARS) & (last >= YEARS)


def deviations(**options):
    return sca.Deviations(first_year=2003, last_year=2005, values=STEPS, sd=0.5, **options)


OGIVE = norm.cdf(YEARS, 2010, 3)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (
            {"blocks": BLOCKS, "block_effect": "accumulate"},
            30 + 2 * during(2005, 2018) + 3 * during(2010, 2018),
        ),
        (
            {"trend": sca.Trend(final=40.0, midpoint=2010.0, width=3.0)},
            30 + 10 * (OGIVE - OGIVE[0]) / (OGIVE[-1] - OGIVE[0]),
        ),
        (
            {"deviations": deviations(process="random_walk", persist=True)},
            30 + 0.5 * np.cumsum(np.r_[0, 0, STEPS, np.zeros(15)]),
        ),
        (
            {"deviations": deviations(effect="multiply")},
            30 * np.exp(0.5 * np.r_[0, 0, STEPS, np.zeros(15)]),
        ),
    ],
)
def test_a_parameter_changes_as_asked(change, expected):
    np.testing.assert_allclose(by_year(varied(**change)), expected, rtol=1e-7)


def test_a_peel_carries_its_last_block_on_and_fixes_the_later_ones():
    model = varied(blocks={"2005-2017": 35.0, "2018-2020": sca.Parameter(start=45.0)})
    late = f"{PATH}.blocks.2018-2020"

    def is_free(model):
        table = lower(check(model)).parameters
        return table.free[table.names.index(late)]

    np.testing.assert_array_equal(by_year(model.peel(4)), np.where(YEARS < 2005, 30, 35))
    assert not is_free(model.peel(4))
    assert is_free(model.peel(2))
    np.testing.assert_array_equal(by_year(model.peel(4, moves="data")), by_year(model))
    assert is_free(model.peel(4, moves="data"))


def test_a_peel_moves_the_bias_ramp_and_the_main_deviations():
    def lowered(last, **peel):
        ramp = {"years": [2001, 2005, last - 4, last], "maximum": 0.8}
        series = {"first_year": 2001, "last_year": 2020, "main": [2001, last], "bias_ramp": ramp}
        model = small().set({"recruitment.deviations": series})
        arrays = lower(check(model.peel(**peel) if peel else model)).inputs.recruitment
        return {
            name: x[model.max_age :][: len(YEARS)]
            for name, x in (("bias", arrays.bias), ("main", arrays.periods.main))
        }

    def ramp(last):
        return np.interp(YEARS, [2001, 2005, last - 4, last], [0, 0.8, 0.8, 0])

    moved, kept = lowered(2018, years=4), lowered(2018, years=4, moves="data")
    np.testing.assert_allclose(moved["bias"], ramp(2014), atol=1e-12)
    np.testing.assert_array_equal(moved["main"], during(2001, 2014))
    np.testing.assert_allclose(kept["bias"], ramp(2018), atol=1e-12)
    np.testing.assert_array_equal(kept["main"], during(2001, 2016))
