"""Results that must not depend on a unit or a spelling."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sca import InputError
from sca import life_history as lh

AGES = np.arange(2, 10)
RATES = np.array([0.9, 0.6, 0.4, 0.27, 0.18, 0, 0.08, 0.053])


@pytest.mark.parametrize("weighted", [False, True])
def test_a_catch_curve_of_rates_has_no_unit(weighted):
    first, *others = (
        lh.catch_curve(AGES, RATES * scale, first_age=2, weighted=weighted)
        for scale in (1, 1e-4, 370.0)
    )
    assert first["regression.z"] == approx(np.log(1.5), abs=0.005)
    mean_age = np.average(AGES - 2, weights=RATES)
    assert first["chapman_robson.survival"] == approx(mean_age / (1 + mean_age))
    for other in others:
        pd.testing.assert_frame_equal(other.parameters, first.parameters)


def test_the_error_of_z_from_rates_is_its_spread_over_samples():
    random = np.random.default_rng(1)
    samples = [np.bincount(random.geometric(1 - np.exp(-0.5), 500)) for _ in range(80)]
    fits = [lh.catch_curve(np.arange(len(n)), n / 777, first_age=1) for n in samples]
    z = pd.DataFrame([fit.parameters.loc["chapman_robson.z"] for fit in fits])
    assert z["estimate"].mean() == approx(0.5, abs=0.01)
    assert z["se"].mean() == approx(z["estimate"].std(), rel=0.25)


def test_counts_with_an_empty_age_state_the_z_without_it():
    fit = lh.catch_curve([2, 3, 4, 5], [80, 40, 0, 10], first_age=2)
    assert "without empty ages its Z is 0.693" in fit.warnings[0]


def test_half_a_fish_does_not_stand_for_hundreds():
    fit = lh.catch_curve([2, 3, 4, 5], [800, 400, 0, 100], first_age=2)
    assert fit["regression.z"] == approx(np.log(2))


def test_year_class_curves_of_rates_have_no_unit():
    year, age = (x.ravel() for x in np.meshgrid(np.arange(2001, 2009), AGES))
    rate = np.exp(-0.4 * age) * np.random.default_rng(1).lognormal(0, 0.2, len(age))
    small, large = (lh.year_class_curve(year, age, rate * x, full_age=2) for x in (0.01, 1e3))
    assert small["z"] == approx(0.4, abs=0.04)
    assert list(small.parameters.loc["z"]) == approx(list(large.parameters.loc["z"]), rel=1e-5)


def test_groups_are_the_same_in_any_case_and_spacing():
    table = lh.length_at_age([1, 1, 1, 1], [10, 20, 30, 50], ["F", "f ", "F", "M"])
    assert table[["group", "mean"]].values.tolist() == [["F", 20], ["M", 50]]


def test_truth_values_and_dates_are_not_measurements():
    days = pd.date_range("2020-01-01", periods=len(AGES)).to_numpy()
    for catch in (RATES > 0.2, [True, *RATES[1:]], days):
        with pytest.raises(InputError, match="catch must be numbers"):
            lh.catch_curve(AGES, catch, first_age=2)
    with pytest.raises(InputError, match="must be a number"):
        lh.AtAge({1: 0.5, 2: True})
    mature = np.array([0, 0, 1, 0, 1, 0, 1, 1])
    assert lh.fit_maturity(AGES, mature == 1)["slope"] == lh.fit_maturity(AGES, mature)["slope"]
