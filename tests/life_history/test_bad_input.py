"""Data that cannot give an answer get a clear message or a marked result."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from sca import InputError, InputWarning
from sca import life_history as lh

AGE = np.arange(1, 9)
MM = lh.Growth(1000, 0.2, cv=0.05, unit="mm")

REFUSED = [
    ("no finite L∞", lambda: lh.fit_growth(AGE, 50 * AGE)),
    ("no finite L∞", lambda: lh.fit_growth(AGE, 50 * AGE**1.5)),
    ("no finite L∞", lambda: lh.fit_growth(AGE, 50 * AGE**1.5, t0=0)),
    ("does not rise", lambda: lh.fit_growth(AGE, 500 - 10 * AGE)),
    ("does not rise", lambda: lh.fit_growth(AGE, np.full(8, 500))),
    ("stopped growing", lambda: lh.fit_growth(AGE, [300, 510, 490, 505, 495, 500, 500, 500])),
    ("too few ages", lambda: lh.fit_growth([1, 1, 2, 2], [10, 11, 20, 21])),
    ("too few ages", lambda: lh.fit_growth([1, 2, 3], [10, 18, 22])),
    ("length must be positive and finite, not -5", lambda: lh.fit_growth([1, 2, 3], [10, -5, 22])),
    (
        "length must be positive and finite, not inf",
        lambda: lh.fit_growth([1, 2, 3], [10, np.inf, 22]),
    ),
    ("must be numbers", lambda: lh.fit_growth([1, 2, "x"], [10, 18, 22])),
    ("same size", lambda: lh.fit_growth([1, 2], [10, 18, 22])),
    ("no row has", lambda: lh.fit_growth([], [])),
    ("did you mean 'cm'", lambda: lh.fit_growth(AGE, MM(AGE), unit="cms")),
    ("group 'b': too few", lambda: lh.compare_growth(AGE, MM(AGE), list("aaaaaabb"))),
    ("2 to 100 groups", lambda: lh.compare_growth(AGE, MM(AGE), ["a"] * 8)),
    ("no finite L∞", lambda: lh.fit_tag_growth(AGE, AGE * 1.5, 1)),
    ("2 basins or more", lambda: lh.fit_hierarchical_growth(AGE, MM(AGE), "a", AGE % 2)),
    ("two sizes", lambda: lh.fit_length_weight([5, 5, 5], [1, 2, 3])),
    ("separate perfectly", lambda: lh.fit_maturity(AGE, AGE > 4)),
    ("separate perfectly", lambda: lh.fit_maturity([1, 2, 3], [0, 4, 9], 9)),
    ("separate perfectly", lambda: lh.fit_selectivity(AGE, 5 * (AGE > 4), 5)),
    ("no finite optimum", lambda: lh.fit_maturity(AGE, 5 * (AGE > 4), 10, free_ceiling=True)),
    ("every fish is mature", lambda: lh.fit_maturity(AGE, AGE > 0)),
    ("falls with", lambda: lh.fit_maturity(AGE, 9 - AGE, 10)),
    ("more than the total", lambda: lh.fit_maturity(AGE, AGE)),
    ("too few ages", lambda: lh.catch_curve(AGE, 9 - AGE, first_age=7)),
    ("too few ages", lambda: lh.catch_curve(AGE, AGE)),
    ("data start at age 1", lambda: lh.catch_curve(AGE, 9 - AGE, first_age=0)),
    ("whole age", lambda: lh.catch_curve(AGE + 0.5, 9 - AGE)),
    ("whole age", lambda: lh.catch_curve([1, 2, 1e9], [3, 2, 1])),
    ("no catch", lambda: lh.catch_curve(AGE, 0 * AGE)),
    ("too few for", lambda: lh.year_class_curve(2000, AGE, 9 - AGE, full_age=1)),
    ("do not determine Z", lambda: lh.length_catch_curve([2e3] * 9, growth=MM, min_length=800)),
    ("more than the fish", lambda: lh.mark_recapture(10, 50, 11)),
    ("needs a unit", lambda: lh.natural_mortality(k=0.2, linf=100)),
    ("no estimator", lambda: lh.natural_mortality(t0=-1)),
    ("max_age must be positive", lambda: lh.natural_mortality(max_age=0)),
    ("cannot replace itself", lambda: lh.maximum_excess_recruitment(alpha=0.9)),
    ("fraction such as", lambda: lh.Growth(1000, 0.2, cv=5)),
    ("covariance matrix", lambda: lh.PowerLaw(1, 3, covariance=[[1, 2], [2, 1]])),
    ("needs its unit", lambda: lh.Sex(lh.Growth(1000, 0.2), lh.PowerLaw(1, 3))),
    ("gives='kg'", lambda: lh.Sex(MM, lh.PowerLaw(1, 3, unit="mm"))),
]


@pytest.mark.parametrize(("message", "call"), REFUSED, ids=[message for message, _ in REFUSED])
def test_refused(message, call):
    with pytest.raises(InputError, match=message):
        call()


def test_refused_for_a_stock(stock):
    def female(**changes):
        return replace(stock, female=replace(stock.female, **changes))

    for message, call in {
        "m must be positive": lambda: replace(stock, m=0),
        "needs a cv": lambda: female(growth=lh.Growth(1000, 0.2, unit="mm")),
        "share from 0 to 1": lambda: female(maturity=lh.AtAge({5: 0, 9: 100})),
        "ovary weight": lambda: replace(stock, roe_price=200),
        "no place in the continuous": lambda: replace(stock, continuous=True, plus_group=True),
        "f must be zero or more": lambda: lh.per_recruit(stock, [0.1, -0.1]),
        "above every min_length": lambda: lh.per_recruit(stock, 0.1, 900, max_length=800),
        "cells allowed": lambda: lh.per_recruit(stock, np.ones(10**5), np.ones(1000)),
        "no female spawns": lambda: lh.per_recruit(female(maturity=lh.AtAge({30: 0, 40: 1})), 0.1),
        "either f or z": lambda: lh.size_limit(stock, f=0.1, z=0.3),
        "target must be between": lambda: lh.size_limit(stock, f=0.1, target=30),
        "below m": lambda: lh.size_limit(stock, z=0.1),
    }.items():
        with pytest.raises(InputError, match=message):
            call()


def test_curves_in_the_wrong_unit_are_marked(stock):
    assert not lh.per_recruit(stock, 0.1).warnings
    for part, change in [
        ("maturity", {"unit": "cm"}),
        ("weight", {"unit": "cm"}),
        ("weight", {"gives": "g"}),
        ("growth", {"unit": "in"}),
    ]:
        female = replace(stock.female, **{part: replace(getattr(stock.female, part), **change)})
        assert "check the units" in lh.per_recruit(replace(stock, female=female), 0.1).warnings[0]


def test_a_barely_curved_sample_is_marked(random):
    age = np.repeat(np.arange(1, 6), 10)
    with pytest.warns(InputWarning, match="L∞ is poorly determined"):
        lh.fit_growth(age, random.normal(lh.Growth(1000, 0.08)(age), 4))


def test_empty_ages_in_a_catch_curve():
    """An age that is absent is empty. Empty ages after the oldest fish are not data."""
    fit = lh.catch_curve([2, 3, 5, 6, 7], [40, 20, 5, 0, 0], first_age=2)
    slope = np.polyfit([2, 3, 4, 5], np.log([40.5, 20.5, 0.5, 5.5]), 1)[0]
    assert fit["regression.z"] == approx(-slope)
    assert fit["chapman_robson.survival"] == approx(35 / (65 + 35 - 1))
    assert len(fit.warnings) == 2


def test_a_rising_catch_curve_is_marked():
    assert "not positive" in lh.catch_curve(AGE, AGE, first_age=1).warnings[0]


def test_a_ceiling_at_its_bound_is_marked():
    fit = lh.fit_maturity(AGE, [0, 1, 3, 9, 18, 20, 20, 20], 20, free_ceiling=True)
    assert fit["ceiling"] == 1 and "bound" in fit.warnings[0]


def test_negative_and_doubtful_mortalities_stay_out_of_the_summary():
    table = lh.natural_mortality(k=0.02, t0=-1, maturity_age=30, temperature=10, max_age=90)
    left_out = table[~table["in_summary"]]
    assert {"rikhter_efanov", "ralston_geometric", "ralston_2", "jensen_pauly"} < {*left_out.index}
    assert left_out["caution"][left_out["m"] < 0].str.contains("not positive").sum() == 3


def test_mortality_estimators_that_no_table_covers():
    m = lh.natural_mortality(k=0.1022, t0=-2.1451, temperature=9.6, max_age=60, surviving=0.01)["m"]
    assert m["jensen_pauly"] == approx(0.61, abs=0.005)
    assert m["cubillos"] == approx(4.31 * (-2.1451 + 2.995732 / 0.1022) ** -1.01)
    assert m["ralston_arithmetic"] == approx(0.229432)
    assert [m["survivors"], m["hamel_cope"]] == approx([4.60517 / 60, 0.09])
    inches, cm = (lh.natural_mortality(k=0.1, linf=x, unit=u) for x, u in ((50, "in"), (127, "cm")))
    assert list(inches["m"]) == approx(list(cm["m"]))
