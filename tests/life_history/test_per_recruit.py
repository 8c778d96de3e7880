"""Per-recruit results against closed forms, plain loops and each other."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

from sca import life_history as lh

AGES = np.arange(1, 31)
MEAN = 1100 * (1 - np.exp(-0.2 * (AGES + 0.5)))


def test_a_slot_with_gear_and_release_mortality_against_a_loop(stock):
    gear = lh.Logistic(80, 0.2, unit="cm")
    stock = replace(stock, selectivity=gear, release_mortality=0.2, spawn_time=0.4)

    def selected(mean, low, high):
        return quad(lambda x: expit(0.02 * (x - 800)) * norm.pdf(x, mean, 0.06 * mean), low, high)[
            0
        ]

    def life(f):
        alive, sums = 1.0, np.zeros(8)
        for age, mean, (kept, met) in zip(AGES, MEAN, shares, strict=True):
            lost, weight = 0.2 * (met - kept), 7e-9 * mean**3.1
            z = 0.15 + f * (kept + lost)
            dead, mature = f * (1 - np.exp(-z)) / z, expit(0.03 * (mean - 900)) * np.exp(-0.4 * z)
            catch = [kept * dead, kept * dead * weight, lost * dead]
            sums += alive * np.array([*catch, 1, weight, age, mature, mature * weight])
            alive *= np.exp(-z)
        return sums

    shares = [
        (selected(x, 700, 850) + selected(x, 950, 1100), selected(x, 0.5 * x, 1.5 * x))
        for x in MEAN
    ]
    ours = lh.per_recruit(stock, 0.4, 700, max_length=1100, protected=(850, 950)).table.iloc[0]
    ours["age"] = ours["mean_age"] * ours["numbers"]
    names = ["harvest", "yield", "release_deaths", "numbers", "biomass", "age", "spawners", "ssb"]
    assert_allclose(ours[names].astype(float), life(0.4), rtol=5e-4)
    assert ours["spr"] == approx(life(0.4)[-1] / life(0)[-1], rel=5e-4)


def test_a_continuous_slot_against_its_closed_form(stock):
    stock = replace(stock, continuous=True, max_age=200)
    t = [-0.5 - np.log(1 - length / 1100) / 0.2 for length in (600, 750, 850, 1000)]
    first, second = t[1] - t[0], t[3] - t[2]
    harvest = np.exp(-0.15 * t[0]) * -np.expm1(-0.65 * first)
    harvest += np.exp(-0.15 * t[2] - 0.5 * first) * -np.expm1(-0.65 * second)
    ours = lh.per_recruit(stock, 0.5, 600, max_length=1000, protected=(750, 850))
    assert ours["harvest"].item() == approx(harvest * 0.5 / 0.65, rel=1e-10)


def test_a_plus_group_stands_for_all_older_ages(stock):
    level = lh.Sex(stock.female.growth, lh.AtAge({1: 1, 20: 9}, gives="kg"), lh.AtAge({5: 0, 9: 1}))
    stock = replace(stock, female=level, m=0.2)
    plus = lh.per_recruit(replace(stock, plus_group=True), [0, 0.3])
    long = lh.per_recruit(replace(stock, max_age=200), [0, 0.3])
    for name in ("yield", "ssb", "numbers", "spr", "mean_age", "generation_time"):
        assert_allclose(plus[name], long[name], rtol=1e-10, err_msg=name)
    assert plus["numbers"][0, 0, 0] == approx(1 / (1 - np.exp(-0.2)))


def test_a_grid_equals_its_cells_and_every_fish_is_accounted_for(stock):
    stock = replace(stock, release_mortality=0.3, plus_group=True)
    limits, f, m = [0, 800, 950], np.linspace(0, 2, 800), [0.1, 0.2, 0.3]  # more than one piece
    grid = lh.per_recruit(stock, f, limits, m)
    assert grid["spr"].shape == (3, 800, 3)
    cell = lh.per_recruit(replace(stock, m=0.2), f[790], 800)
    assert grid["yield"][1, 790, 1] == approx(cell["yield"].item(), rel=1e-12)
    assert (np.diff(grid["spr"], axis=1) < 0).all() and (np.diff(grid["spr"], axis=0) >= 0).all()
    # With no limit every age has the same Z.
    assert_allclose(grid["harvest"][0], f[:, None] / (f[:, None] + m), atol=1e-12)


def test_units_change_nothing(stock):
    other = lh.Sex(
        lh.Growth(110, 0.2, -0.5, cv=0.06, unit="cm"),
        lh.PowerLaw(7e-6 * 25.4**3.1, 3.1, unit="inches", gives="g"),
        lh.Logistic(0.9, 30, unit="m"),
    )
    inches = lh.per_recruit(lh.Stock(other, m=0.15, max_age=30, unit="in"), 0.3, 32)
    for name in ("yield", "spr"):
        assert_allclose(inches[name], lh.per_recruit(stock, 0.3, 32 * 25.4)[name], rtol=1e-10)


def test_identical_sexes_yield_as_one(stock):
    one, two = (lh.per_recruit(replace(stock, male=m), 0.3, 800) for m in (None, stock.female))
    assert_allclose(
        [two["yield"], two["spr"], 2 * two["ssb"]], [one["yield"], one["spr"], one["ssb"]]
    )


def test_spawning_frequency_scales_roe_and_cancels_from_spr(stock):
    roe = replace(stock.female, fecundity=lh.Line(-1, 0.2, unit="kg", gives="kg"))
    full, half = (
        lh.per_recruit(replace(stock, female=roe, spawning_frequency=q), 0.3, 800) for q in (1, 0.5)
    )
    assert_allclose([2 * half["roe"], half["spr"]], [full["roe"], full["spr"]])


def test_gear_that_takes_everything_is_partial_recruitment_rescaled(stock):
    plain = norm.sf(1050, MEAN, 0.06 * MEAN)
    assert_allclose(lh.partial_recruitment(stock, 1050)["kept"], plain, atol=1e-10)
    gear = replace(stock, selectivity=lh.Logistic(-1e4, 1, unit="mm"), rescale=True)
    assert_allclose(lh.partial_recruitment(gear, 1050)["kept"], plain / plain.max(), atol=1e-10)


def test_the_spawning_run(stock):
    run = replace(stock, selectivity="spawning-run")
    assert_allclose(lh.partial_recruitment(run)["kept"], expit(0.03 * (MEAN - 900)))
    netted = lh.partial_recruitment(replace(stock, selectivity=stock.female.maturity), 850)
    assert lh.partial_recruitment(run, 850).equals(netted)
    assert lh.partial_recruitment(run, [850, 0]).query("min_length == 0")[
        "kept"
    ].tolist() == approx(lh.partial_recruitment(run)["kept"].tolist())


def test_knife_edge_and_ages_with_no_length(stock):
    late = replace(stock.female, growth=lh.Growth(1100, 0.2, 2.0, cv=0, unit="mm"))
    table = lh.partial_recruitment(replace(stock, female=late), [0, late.growth(6)])
    assert table.query("kept == 1").groupby("min_length")["age"].min().tolist() == [3, 6]
    assert set(table["kept"]) == {0, 1}


def test_a_limit_above_linf_is_marked(stock):
    for each in (stock, replace(stock, continuous=True)):
        grid = lh.per_recruit(each, 0.3, [800, 2000])
        assert grid.table["above_linf"].tolist() == [False, True]
        assert "above the female L∞" in grid.warnings[0]
        assert grid["spr"][1].item() == approx(1)
        points = lh.reference_points(each, [800, 2000]).iloc[1]
        assert points[["f01", "f_max", "f30", "u40"]].isna().all()
    assert "check the unit" in lh.per_recruit(stock, 0.3, 32).warnings[0]


def test_the_limit_meets_its_target(stock):
    answer = lh.size_limit(stock, f=0.4, target=0.35)
    assert lh.per_recruit(stock, 0.4, answer.limit)["spr"].item() == approx(0.35, abs=1e-6)
    assert np.isnan(answer.safe) and "no interval" in answer.warnings[0]
    assert lh.size_limit(stock, f=0.02).limit == 0
    hopeless = lh.size_limit(replace(stock, release_mortality=0.9), f=1)
    assert hopeless.limit == np.inf and str(hopeless).startswith("No minimum length")


def test_uncertainty_in_one_rate_gives_that_rates_quantiles(stock):
    """The limit needed rises with F, and falls with M, all the faster if Z is what is known."""
    sd = np.sqrt(np.log(1.01))
    answer = lh.size_limit(stock, f=0.4, cv=0.1, draws=2000, min_length=[900, 950])
    for ours, level in ((answer.lower, 0.025), (answer.safe, 0.9), (answer.upper, 0.975)):
        assert ours == approx(
            lh.size_limit(stock, f=0.4 * np.exp(sd * norm.ppf(level))).limit, abs=3
        )
    m = 0.15 * np.exp(sd * norm.ppf(0.1))
    answer = lh.size_limit(replace(stock, m_cv=0.1), z=0.55, min_length=[900, 950])
    assert answer.safe == approx(lh.size_limit(replace(stock, m=m), f=0.55 - m).limit, abs=3)
    again = lh.size_limit(replace(stock, m_cv=0.1), z=0.55, min_length=[900, answer.safe])
    assert again.table.at[1, "chance"] == approx(0.9, abs=0.002)


@pytest.mark.slow
def test_the_limits_interval_matches_its_spread_over_samples(stock, random):
    age = np.tile(np.arange(1, 16), 20)

    def answer(uncertain):
        length = random.normal(MEAN[age - 1], 50)
        mature = random.random(len(age)) < expit(0.03 * (length - 900))
        fits = lh.fit_growth(age, length, unit="mm"), lh.fit_maturity(length, mature, unit="mm")
        curves = [f if uncertain else replace(f.curve, covariance=None) for f in fits]
        female = replace(stock.female, growth=curves[0], maturity=curves[1])
        return lh.size_limit(replace(stock, female=female), f=0.4, min_length=900)

    spread = np.std([answer(False).limit for _ in range(100)])
    widths = [each.upper - each.lower for each in map(answer, [True] * 4)]
    assert np.mean(widths) / 3.92 == approx(spread, rel=0.25)


def test_maximum_excess_recruitment_is_the_peak(stock):
    """Recruits less the replacement of spawners, from the curve itself."""
    unfished = np.sum(np.exp(-0.15 * (AGES - 1)) * expit(0.03 * (MEAN - 900)) * 7e-9 * MEAN**3.1)
    points = lh.maximum_excess_recruitment(stock, slope=7 / unfished, min_length=700)
    spawners = np.linspace(0, 6, 60_001)  # unfished at 6, where 7S / (1 + S) = S
    best = spawners[np.argmax(7 * spawners / (1 + spawners) - spawners)]
    assert [points["alpha"], points["depletion"]] == approx([7, best / 6], abs=1e-4)
    assert lh.per_recruit(stock, points["f"], 700)["spr"].item() == approx((1 + best) / 7, abs=1e-4)


def test_elasticities_are_those_of_the_matrix(stock):
    daughters = expit(0.03 * (MEAN - 900)) * MEAN**3.1
    matrix = np.diag(np.full(29, np.exp(-0.15)), -1)
    matrix[0] = daughters / (daughters @ np.exp(-0.15 * (AGES - 1)))
    right, left = (
        vectors[:, np.argmax(roots.real)].real
        for roots, vectors in map(np.linalg.eig, (matrix, matrix.T))
    )
    cells = matrix * np.outer(left, right) / (left @ right)
    expected = [cells[0].sum(), cells[1:, :7].sum(), cells[1:, 7:].sum()]
    for each in (stock, replace(stock, spawning_frequency=1 / 3)):
        ours = lh.elasticities(each, adult_age=8)
        assert list(ours.parameters["estimate"]) == approx(expected, rel=1e-9)
    assert ours.parameters["estimate"].sum() == approx(1)
    assert ours["fecundity"] == approx(1 / lh.per_recruit(stock, 0)["generation_time"].item())


def test_proxies_and_status():
    proxies = lh.f_proxies(0.2).parameters
    assert list(proxies["estimate"]) == approx([0.2, 0.174, 0.16, 0.15])
    assert proxies.at["zhou", "se"] == approx(0.01)
    facts = lh.status(z=0.5, m=0.2, f_target=0.1, f_limit=0.2, biomass=9, biomass_limit=10)
    assert list(facts) == [approx(0.3), approx(3), approx(1.5), True, 0.9, True]
    facts = lh.status(z=0.4, m=0.1, f_target=0.1, f_limit=0.3, biomass=10, biomass_limit=10)
    assert not facts["overfishing"] and not facts["overfished"]


def test_harvest_rules():
    biomass = np.array([0.0, 10, 25, 40, 90])
    assert_allclose(lh.ramp(biomass, 0.2, 40, 10), [0, 0, 0.1, 0.2, 0.2])
    assert_allclose(lh.ramp(biomass, 0.2, 40), [0, 0.05, 0.125, 0.2, 0.2])
    assert_allclose(lh.ramp(biomass, 0.2, 25, 25), [0, 0, 0.2, 0.2, 0.2])
    assert_allclose(lh.constant_f(biomass, 0.2), [0.2] * 5)
    assert_allclose(lh.constant_catch(biomass, 20), [0, 10, 20, 20, 20])
    assert_allclose(lh.constant_escapement(biomass, 20), [0, 0, 5, 20, 70])
    rises = np.diff(np.asarray(jax.jit(lh.ramp)(np.linspace(0, 60, 601), 0.2, 40, 10)))
    assert rises.min() >= 0 and rises.max() == approx(0.2 / 300)
    assert jax.jit(jax.grad(lh.ramp))(25.0, 0.2, 40.0, 10.0) == approx(0.2 / 30)
