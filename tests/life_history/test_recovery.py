"""Each method recovers known parameters from seeded data, simulated here in plain NumPy."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit

from sca import life_history as lh


def length_at(age, linf=1200.0, k=0.18, t0=-0.4):
    return linf * (1 - np.exp(-k * (age - t0)))


def recovers(fit, truth, precision=None):
    """Within 3.5 SEs of the truth, and with SEs small enough for that to mean something."""
    assert fit.converged
    for name, value in truth.items():
        estimate, se = fit.parameters.loc[name, ["estimate", "se"]]
        assert abs(estimate - value) < 3.5 * se, name
        assert precision is None or se < precision * abs(value), name


def covers(fits, truth):
    """95% intervals hold the truth in 90-99% of the fits."""
    for name, value in truth.items():
        bounds = pd.DataFrame([fit.parameters.loc[name] for fit in fits])
        assert 0.90 <= np.mean((bounds["lower"] < value) & (value < bounds["upper"])) <= 0.99, name


@pytest.mark.parametrize("scale", [1, 0.1, 1 / 25.4])
def test_growth(random, scale):
    age = random.integers(1, 21, 600)
    fit = lh.fit_growth(age, scale * length_at(age) * random.normal(1, 0.05, 600))
    recovers(fit, {"linf": 1200 * scale, "k": 0.18}, 0.03)
    recovers(fit, {"t0": -0.4})
    assert fit["cv"] == approx(0.05, rel=0.1)
    assert not fit.warnings


def test_growth_needs_no_starting_values(random):
    """From a minnow to a sturgeon, exact lengths give back their curve."""
    for _ in range(25):
        linf, k = 10 ** random.uniform(0, 3.5), 10 ** random.uniform(-1.7, 0.4)
        t0, age = random.uniform(-0.5, 0.1) / k, random.uniform(0.15, 3, 12) / k
        fit = lh.fit_growth(age, length_at(age, linf, k, t0))
        assert [fit["linf"], fit["k"], fit["t0"]] == approx([linf, k, t0], rel=1e-6)


@pytest.mark.parametrize(
    "fixed",
    [{"linf": 1200}, {"t0": -0.4}, {"k": 0.18, "t0": -0.4}, {"linf": 1200, "k": 0.18, "t0": -0.4}],
)
def test_growth_with_fixed_parameters(fixed):
    age = np.arange(8, 20)
    fit = lh.fit_growth(age, length_at(age), **fixed)
    assert [fit["linf"], fit["k"], fit["t0"]] == approx([1200, 0.18, -0.4], rel=1e-6)
    assert fit.parameters["se"][list(fixed)].isna().all()


def test_length_at_age():
    table = lh.length_at_age([1, 1, 1, 2], [9, 10, 11, 20], ["f"] * 4)
    assert table.loc[0].tolist() == ["f", 1, 3, 10, 1, 0.1]
    assert np.isnan(table.at[1, "sd"])


@pytest.mark.slow
def test_growth_tests_hold_their_level_and_have_power(random):
    age, sex = np.tile(np.arange(1, 16), 16), np.repeat(["f", "m"], 120)

    def rejections(runs, male_linf):
        mean = length_at(age, np.where(sex == "m", male_linf, 1200))
        p = [lh.compare_growth(age, random.normal(mean, 40), sex)["p"][1:] for _ in range(runs)]
        return (pd.DataFrame(p) < 0.05).mean()

    assert rejections(250, 1200).between(0.015, 0.09).all()
    power = rejections(30, 1080)
    assert (power[["equal_linf", "all_equal", "arss"]] > 0.9).all()
    assert (power[["equal_k", "equal_t0"]] < 0.25).all()


@pytest.mark.slow
def test_intervals_cover(random):
    age, length = np.tile(np.arange(1, 16), 10), np.linspace(600, 1200, 300)
    runs = range(250)
    fits = [lh.fit_growth(age, random.normal(length_at(age), 50)) for _ in runs]
    covers(fits, {"linf": 1200, "k": 0.18, "t0": -0.4})
    fits = [
        lh.fit_maturity(length, random.random(300) < expit(0.02 * (length - 900))) for _ in runs
    ]
    covers(fits, {"midpoint": 900, "slope": 0.02, "at_90": 900 + np.log(9) / 0.02})
    assert 0.01 < np.mean([fit.statistics["p"] < 0.05 for fit in fits]) < 0.09
    fits = [lh.catch_curve(random.geometric(1 - np.exp(-0.4), 400), first_age=1) for _ in runs]
    covers(fits, {"chapman_robson.z": 0.4})


def test_tag_growth(random):
    start, years = random.uniform(400, 1000, 500), random.uniform(0.3, 5, 500)
    end = random.normal(start + (1100 - start) * (1 - np.exp(-0.3 * years)), 30)
    recovers(lh.fit_tag_growth(start, end, years), {"linf": 1100, "k": 0.3}, 0.03)


def places(basins, reaches, fish):
    reach = np.repeat(np.arange(basins * reaches), fish)
    return reach // reaches, reach


@pytest.mark.slow
def test_hierarchical_growth(random):
    """Sharov's L∞, its SD and the error. K and t0 vary less, to keep every length positive."""
    basin, reach = places(12, 5, 60)
    sd = {"reach_linf": 68, "basin_k": 0.05, "reach_k": 0.03, "basin_t0": 0.3, "reach_t0": 0.25}
    linf = 1073 + random.normal(0, 68, 60)
    k = 0.3 + random.normal(0, 0.05, 12).repeat(5) + random.normal(0, 0.03, 60)
    t0 = -1.7 + random.normal(0, 0.3, 12).repeat(5) + random.normal(0, 0.25, 60)
    age = random.integers(1, 18, len(reach))
    length = random.normal(length_at(age, linf[reach], k[reach], t0[reach]), 63)
    fit = lh.fit_hierarchical_growth(age, length, basin, reach, unit="mm")
    recovers(fit, {"linf": 1073, "k": 0.3, "t0": -1.7, "sd": 63}, 0.1)
    recovers(fit, {f"sd_{name}": value for name, value in sd.items()}, 0.5)
    own = fit.parameters.loc[[f"{r // 5}.{r}.linf" for r in range(60)]]
    assert np.std((own["estimate"] - linf) / own["se"]) == approx(1, abs=0.3)
    assert fit.curve.covariance[0, 0] == approx(fit.parameters.at["linf", "se"] ** 2)
    inches = lh.fit_hierarchical_growth(age, length / 25.4, basin, reach, unit="in")
    assert inches["sd_reach_linf"] * 25.4 == approx(fit["sd_reach_linf"], rel=1e-5)


def test_hierarchical_tag_growth_with_a_variance_of_zero(random):
    """Sharov's settings. Reaches average to the same L∞ in every basin, so that SD is zero."""
    basin, reach = places(6, 5, 50)
    effects = random.normal(0, 102, (6, 5))
    linf = 1073 + (effects - effects.mean(axis=1, keepdims=True)).ravel()
    k = random.normal(0.36, 0.09, 6)
    start, years = random.uniform(500, 1000, len(reach)), random.uniform(0.5, 5, len(reach))
    end = random.normal(start + (linf[reach] - start) * (1 - np.exp(-k[basin] * years)), 40)
    fit = lh.fit_hierarchical_tag_growth(start, end, years, basin, reach, unit="mm")
    recovers(
        fit, {"linf": 1073, "k": k.mean(), "sd": 40, **{f"{b}.k": k[b] for b in range(6)}}, 0.15
    )
    recovers(fit, {"sd_reach_linf": 102, "sd_basin_k": k.std()}, 0.5)
    assert fit["sd_basin_linf"] == 0
    assert fit.warnings == ["sd_basin_linf is at zero: the data show no such variation"]


def test_length_weight_and_its_ancova(random):
    length, group = random.uniform(300, 1200, 600), np.repeat([0, 1], 300)
    weight = 2e-9 * length**3.3 * random.lognormal(0, 0.1, 600)
    recovers(lh.fit_length_weight(length, weight), {"a": 2e-9, "b": 3.3}, 0.1)

    def significant(weight):
        return list(lh.compare_length_weight(length, weight, group)["nested_p"][1:3] < 0.01)

    assert significant(weight) == [False, False]
    assert significant(weight * 1.1**group) == [True, False]
    assert significant(weight * (length / 700) ** (0.2 * group))[1]


def test_fecundity_and_ovary_weight(random):
    weight = random.uniform(8, 30, 400)
    eggs = 19000 * weight**0.94 * random.lognormal(0, 0.15, 400)
    fit = lh.fit_fecundity(weight * 1000, eggs, unit="g")
    recovers(fit, {"b": 0.94}, 0.05)
    assert fit.statistics["eggs_per_kg"] == approx(np.mean(eggs / weight))
    line = lh.fit_fecundity(weight, random.normal(-22860 + 20627 * weight, 1e4), form="line")
    recovers(line, {"intercept": -22860, "slope": 20627}, 0.1)

    length, mature = random.uniform(700, 1200, 400), random.random(400) < 0.5
    ovary = np.where(mature, 1.4e-6 * length**3.05, 1e-22 * length**8.15)
    fit = lh.fit_ovary_weight(length, ovary * random.lognormal(0, 0.2, 400), mature, gives="g")
    recovers(fit, {"b": 3.05, "immature_b": 8.15}, 0.05)
    assert fit.curve(1000) == approx(1.4e-6 * 1000**3.05, rel=0.05)


def test_maturity(random):
    length = random.uniform(700, 1300, 3000)
    chance = expit(-27.78 + 0.028 * length)
    fit = lh.fit_maturity(length, random.random(3000) < chance)
    recovers(fit, {"intercept": -27.78, "slope": 0.028}, 0.06)
    assert fit.statistics["p"] > 0.01
    skipping = random.random(3000) < 0.6 * chance
    recovers(lh.fit_maturity(length, skipping, free_ceiling=True), {"ceiling": 0.6}, 0.05)
    assert lh.fit_maturity(length, skipping).statistics["p"] < 1e-6  # the wrong curve is noticed


def test_select(random):
    length = np.arange(512.5, 1200, 25)
    netted = random.binomial(80, expit(0.02 * (length - 800)))
    recovers(lh.fit_selectivity(length, netted, 80), {"midpoint": 800, "slope": 0.02}, 0.06)


def test_catch_curves(random):
    age = np.arange(1, 16)
    catch = random.poisson(2e4 * np.minimum(1, (age / 4) ** 3) * np.exp(-0.4 * age))
    fit = lh.catch_curve(age, catch, m=0.1)
    assert fit.statistics["first_age"] == 5
    recovers(fit, {"regression.z": 0.4, "regression.f": 0.3}, 0.05)
    ages = random.geometric(1 - np.exp(-0.4), 5000)
    recovers(lh.catch_curve(ages), {"chapman_robson.z": 0.4}, 0.03)


def year_classes(random, log_q):
    """Sharov's Lake Francis Case: six cohorts, followed from 1995 to 2011."""
    sizes = {1990: 100, 1991: 40.6, 1992: 6.5, 1993: 36.1, 1994: 23, 1995: 27}
    selectivity = dict(enumerate([0.158, 0.532, 1.092, 1.133, 0.978, 0.955, 0.851, 0.745], 3))
    cells = pd.DataFrame([(y, y - c) for y in range(1995, 2012) for c in sizes if y - c >= 3])
    year, age = cells[0], cells[1]
    mean = (year - age).map(sizes) * age.map(selectivity).fillna(1) * np.exp(-0.177 * (age - 3))
    return year, age, 10 * mean * np.exp(log_q[year - 1995] + random.normal(0, 0.1, len(age)))


def test_year_class_curves(random):
    time, wobble = np.arange(17) - 8, random.normal(0, 0.2, 17)
    level = wobble - np.polyval(np.polyfit(time, wobble, 1), time)
    truth = {"z": 0.177, "selectivity.3": 0.158, "selectivity.4": 0.532, "cohort.1992": 6.5}
    recovers(lh.year_class_curve(*year_classes(random, 0 * time), full_age=11), truth, 0.15)
    data = year_classes(random, level)
    fit = lh.year_class_curve(*data, full_age=11, catchability="no-trend")
    recovers(fit, truth | {"catchability.2003": 10 * np.exp(level[8])}, 0.15)
    fit = lh.year_class_curve(*data, full_age=11, catchability="penalty", penalty_sd=0.2)
    recovers(fit, truth, 0.2)
    z, _, lower, upper = fit.parameters.loc["z"]
    assert lower * upper == approx(z**2)


def test_a_trend_in_effort_passes_for_mortality_unless_it_is_given(random):
    year, age, catch = year_classes(random, 0.05 * np.arange(17))
    recovers(lh.year_class_curve(year, age, catch, full_age=11), {"z": 0.127}, 0.1)
    effort = np.exp(0.05 * (year - 1995))
    recovers(lh.year_class_curve(year, age, catch, full_age=11, effort=effort), {"z": 0.177}, 0.1)


def test_length_based_catch_curve(random):
    age = random.geometric(1 - np.exp(-0.3), 100_000)
    length = random.normal(length_at(age) / 25.4, 2.49)
    limit = random.choice([34, 36], len(age))  # two years' rules
    growth, legal = lh.Growth(1200 / 25.4, 0.18, -0.4, unit="in"), length >= limit
    fit = lh.length_catch_curve(
        length[legal], growth=growth, min_length=limit[legal], sd=2.49, top_length=45
    )
    recovers(fit, {"z": 0.3}, 0.02)


def test_equilibrium_selectivity(random):
    """Fish by fish, each with a new length every year, as Wilberg's model has it."""
    curves = {"f": (972.7, 0.19, -0.34), "m": (880.9, 0.23, -0.32)}
    caught = []
    for sex, curve in curves.items():
        alive = 60_000
        for age in range(1, 80):
            length = length_at(age, *curve) * random.normal(1, 0.052, 20_000)
            f = 0.34 * expit(0.0257 * (length - 860))
            z = f.mean() + 0.093
            taken, _, alive = random.multinomial(
                alive, [*np.array([z - 0.093, 0.093]) / z * -np.expm1(-z), np.exp(-z)]
            )
            caught += [(age, each, sex) for each in random.choice(length, taken, p=f / f.sum())]
    growth = {sex: lh.Growth(*curve, cv=0.052, unit="mm") for sex, curve in curves.items()}
    fit = lh.fit_equilibrium_selectivity(
        *zip(*caught, strict=True), growth=growth, f=0.34, m=0.093, bin_width=10, max_age=80
    )
    assert fit.converged
    assert fit["midpoint"] == approx(860, abs=3)
    assert fit["slope"] == approx(0.0257, rel=0.03)
    assert fit.parameters["se"].isna().all()


def test_mark_recapture(random):
    recaptured = random.hypergeometric(1500, 8500, 1200)
    fit = lh.mark_recapture(1500, 1200, recaptured, catch=2000)
    truth = {"petersen": 10_000, "chapman": 10_000, "exploitation_chapman": 0.2}
    recovers(fit, truth, 0.1)
    shares = {"retention": 0.9, "reporting": 0.7, "examined": 0.5}
    fit = lh.tag_exploitation(3000, random.binomial(3000, 0.3 * 0.9 * 0.7 * 0.5), **shares)
    recovers(fit, {"exploitation": 0.3}, 0.1)


def test_mark_recapture_by_hand():
    assert lh.mark_recapture(100, 50, 10, catch=125)["exploitation_petersen"] == 0.25
    assert lh.tag_exploitation(200, 18, retention=0.9, reporting=0.5)["exploitation"] == approx(0.2)
    assert lh.tag_exploitation(100, 0).parameters["upper"].item() == approx(1 - 0.025**0.01)
    none = lh.mark_recapture(10, 10, 0)
    assert np.isnan(none["petersen"]) and none["chapman"] == 120 and none.warnings
