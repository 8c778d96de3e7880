"""The published tables of Sharov et al. (2014), Colvin et al. (2013) and Wilberg (2019)."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from benchmarks import paddlefish_tables as tables
from benchmarks.paddlefish_tables import read, sharov_stock, with_eggs
from sca import InputError
from sca import life_history as lh
from sca.life_history.cohort import Cohort, Limits


def agree(cells, tolerance):
    """Undefined values must be undefined in both."""
    assert len(cells)
    close = abs(cells["published"] - cells["sca"]) <= tolerance
    wrong = cells[~(close | (cells["published"].isna() & cells["sca"].isna()))]
    assert wrong.empty, wrong.to_string()


def test_growth_of_kentucky_lake_females(paddlefish):
    linf, k, t0 = tables.growth(paddlefish)["sca"]
    assert (round(linf, 1), round(k, 4), round(t0, 3)) == (1298.5, 0.1384, -0.899)


def test_tripps_males_have_no_finite_linf(paddlefish):
    males = read(paddlefish, "sharov_mean_length_at_age").query("table == '2.5.2' & sex == 'male'")
    with pytest.raises(InputError, match="no finite L∞"):
        lh.fit_growth(males["age_yr"], males["mean_efl_mm"])


def test_published_weights_and_fecundities(paddlefish):
    for row in read(paddlefish, "sharov_length_weight").itertuples():
        weight = lh.PowerLaw(row.a_kg_mm, row.b)(1000)
        assert weight == approx(row.calc_weight_at_1000_mm_kg, abs=0.005)
    for row in read(paddlefish, "sharov_fecundity").itertuples():
        line = lh.Line(row.intercept, row.slope)
        curve = line if row.form == "linear" else lh.PowerLaw(10**row.intercept, row.slope)
        assert curve(row.calc_at_predictor) == approx(row.calc_eggs, abs=0.5)
    assert lh.Line(-472367, 751.67)(500) == 0
    assert tables.colvin_stock(paddlefish).female.fecundity(1006) == approx(2050, abs=5)


def test_maturity_fits(paddlefish):
    cells = tables.maturity(paddlefish)
    loose = cells["case"].str.contains("grand_lake age") & cells["quantity"].isin(
        ["slope", "slope_se", "midpoint_se"]
    )
    agree(cells, np.where(loose, 0.005 * cells["published"], 0.0012))
    assert "barely identified" in tables.maturity_fits(paddlefish)[5][1].warnings[0]


def test_binomial_maturity_differs_from_the_table(paddlefish):
    counts = read(paddlefish, "sharov_maturity_counts").query("table == '2.7.2'")
    total = counts["n_gravid"] + counts["n_not_gravid"]
    fit = lh.fit_maturity(counts["efl_in"], counts["n_gravid"], total, free_ceiling=True)
    assert [fit["ceiling"], fit["slope"]] == approx([0.743, 1.326], abs=5e-4)
    assert fit["midpoint"] == approx(36.62, abs=5e-3)


def test_empty_classes_are_dropped_by_default(paddlefish):
    x, mature, total = tables.maturity_counts(
        paddlefish, read(paddlefish, "sharov_maturity_fits").iloc[2]
    )
    full = (total > 0).to_numpy()
    default = lh.fit_maturity(x, mature, total, method="least-squares")
    dropped = lh.fit_maturity(x[full], mature[full], total[full], method="least-squares")
    assert default.parameters.equals(dropped.parameters)
    assert default.parameters.at["slope", "se"] > 0.04  # 0.034 with the empty classes


def test_lower_mississippi_has_no_optimum_with_its_last_class(paddlefish):
    row = read(paddlefish, "sharov_maturity_fits").assign(last_class=43).iloc[6]
    with pytest.raises(InputError, match="no finite optimum"):
        counts = tables.maturity_counts(paddlefish, row)
        lh.fit_maturity(*counts, free_ceiling=True, method="least-squares")


def test_maturity_at_age(paddlefish):
    cells = tables.maturity_at_age(paddlefish)
    assert len(cells) == 180
    agree(cells, 0.005)


def test_natural_mortality(paddlefish):
    cells = tables.natural_mortality(paddlefish)
    assert len(cells) == 39 * 16
    tolerances = {"roff_age": 0.007, "roff_length": 0.007, "ralston_geometric": 0.009}
    tolerances |= {"ralston_2": 0.010, "gunderson": 0.002 + 1e-12, "pauly": 0.006}
    # Pauly's equation itself misses row 5's printed 0.24 by 0.0061, so that row is held to it.
    pauly = -0.0066 - 0.279 * np.log10(130.1) + 0.6543 * np.log10(0.16) + 0.4634 * np.log10(11.2)
    assert cells.query("quantity == 'pauly' & case == 5")["sca"].item() == approx(10**pauly)
    cells = cells.query("quantity != 'pauly' | case < 5")
    agree(cells, cells["quantity"].map(tolerances).fillna(0.0051))


def test_chapman_robson(paddlefish):
    cells = tables.chapman_robson(paddlefish)
    assert len(cells) == 30
    agree(cells, 0.001)


def test_partial_recruitment(paddlefish):
    cells = tables.partial_recruitment(paddlefish)
    assert len(cells) == 420
    agree(cells, 0.005)


def test_schedules(paddlefish):
    schedules = read(paddlefish, "sharov_stock_schedules")
    for row in read(paddlefish, "sharov_stock_parameters").itertuples():
        female = sharov_stock(paddlefish, row.table).female
        theirs = schedules[schedules["stock"] == row.stock]
        ages = theirs["age_yr"].to_numpy()
        assert_allclose(female.at_age("weight", ages), theirs["weight_kg"], atol=1e-5, rtol=1e-6)
        lengths = female.selectivity_growth(ages)
        assert_allclose(lengths, theirs["selectivity_mean_efl_mm"], atol=1e-3)


# For F0.1, Fmax, the greatest yield, F30 and F40, and their exploitation rates.
TOLERANCES = {
    (2,): (0.005, 0.011, 0.006, 0.005, 0.006),
    (3,): (0.005, 0.006, 0.006, 0.005, 0.006),
    (4, 5): (0.006, 0.005, 0.008, 0.007, 0.006),
    (6,): (0.004, 0, 0, 0.013, 0.013),
    (7, 8, 9): (0.006, 0.004, 0.003, 0.007, 0.012),
    (10, 11): (0.005, 0.006, 0.004, 0.005, 0.005),
    (12,): (0.004, 0, 0, 0.005, 0.006),
    (13,): (0.005, 0, 0, 0.018, 0.008),
}


def test_reference_points(paddlefish):
    cells = tables.reference_points(paddlefish)
    assert len(cells) == 84 * 7
    place = {"f01": 0, "f_max": 1, "yield_max": 2, "f30": 3, "f40": 3, "u30": 4, "u40": 4}
    by_table = {f"3.1.{n}": row for numbers, row in TOLERANCES.items() for n in numbers}
    tolerance = np.array([by_table[c.split()[0]][place[q]] for c, q, *_ in cells.to_numpy()])
    wide = cells["case"].str.contains("arkansas") & cells["quantity"].isin(["f30", "f40"])
    tolerance = np.where(wide, np.maximum(tolerance, 0.03 * cells["published"]), tolerance)
    reproducible = (cells["case"] != "3.1.9 arkansas_river 38 in") | (cells["quantity"] != "f30")
    agree(cells[reproducible], tolerance[reproducible])


def test_reference_points_match_an_independent_calculation(paddlefish):
    agree(tables.reference_points(paddlefish, "calc_"), 1e-4)


def test_spawning_time_and_growth_curve_matter_as_described(paddlefish):
    printed = read(paddlefish, "sharov_reference_points").query("table == '3.1.11'")
    early = replace(sharov_stock(paddlefish, "3.1.11"), spawn_time=0)
    f30 = lh.reference_points(early, printed["min_length_in"])["f30"].to_numpy()
    assert max(abs(f30 - printed["f30_per_yr"])) == approx(0.32, abs=0.005)
    stock = sharov_stock(paddlefish, "3.1.8")
    growth = replace(stock.female, selectivity_growth=None)
    f30 = lh.reference_points(replace(stock, female=growth), printed["min_length_in"])["f30"]
    assert f30.iloc[-1] == approx(0.29, abs=0.005)


def test_eggs_per_recruit(paddlefish):
    cells, table = tables.eggs(paddlefish), read(paddlefish, "sharov_egg_per_recruit")
    agree(cells.query("case <= 35"), 0.016)
    assert_allclose(cells["sca"], table["calc_fmax_eggs_per_yr"], atol=1e-4)
    default = lh.reference_points(with_eggs(sharov_stock(paddlefish, "3.1.5")), cells["case"])
    assert_allclose(default["f_max_roe"], table["calc_fmax_mature_eggs_per_yr"], atol=1e-4)


def test_snagging_on_the_spawning_run(paddlefish):
    stock = replace(sharov_stock(paddlefish, "3.1.10"), selectivity="spawning-run")
    points = lh.reference_points(stock).loc[0, ["f40", "u40", "f30", "u30"]]
    assert list(points) == approx([0.165, 0.142, 0.241, 0.200], abs=5e-4)


def test_size_limits_with_release_mortality(paddlefish):
    table = read(paddlefish, "wilberg_size_limit_check").query("retention != 'as_printed'")
    assert len(table) == 8
    for _, maturity, retention, limit, *values in table.itertuples():
        stock = tables.wilberg_stock(paddlefish, maturity, retention.replace("_", "-"))
        answer = lh.size_limit(stock, f=0.34, min_length=[32, 36])
        assert answer.limit == approx(limit, abs=0.01)
        assert list(answer.table["spr"]) == approx(values[:2], abs=1e-4)
        peaks = lh.reference_points(stock, [32, 36], spr=[0.3])["f_max_roe"]
        assert list(peaks) == approx(values[2:], abs=1e-3)


def test_the_printed_equations_kill_short_fish_twice(paddlefish):
    """With the double count put back in, SPR falls as the limit rises."""
    for row in read(paddlefish, "wilberg_size_limit_check").itertuples():
        if row.retention == "as_printed":

            class AsPrinted(Cohort):
                def partial_recruitment(self, name, limits):
                    kept, released = self.selected(name, limits)
                    return kept + released, released

            cohort = AsPrinted(tables.wilberg_stock(paddlefish, row.maturity, "by-age"))
            steps = cohort.steps(Limits(np.array([[32.0], [36.0]])))
            eggs = cohort.totals(steps, np.array([[0, 0.34]]), 0.093)["eggs"]
            expected = [row.calc_spr_at_32_in, row.calc_spr_at_36_in]
            assert list(eggs[:, 1] / eggs[:, 0]) == approx(expected, abs=1e-4)


def test_colvins_yields(paddlefish):
    table = read(paddlefish, "colvin_yield_check").sort_values(["min_length_mm", "cf", "cm"])
    f, m = (-np.log(1 - table[rate].unique()) for rate in ("cf", "cm"))
    ours = lh.per_recruit(tables.colvin_stock(paddlefish), f, table["min_length_mm"].unique(), m)
    for name, column, digit in [
        ("u", "calc_u", 1e-5),
        ("yield", "calc_flesh_kg", 1e-2),
        ("roe", "calc_roe_kg", 1e-3),
        ("value", "calc_value_usd", 1),
        ("spr", "calc_spr", 1e-5),
    ]:
        assert_allclose(ours.table[name], table[column], atol=digit, rtol=0)


def test_colvins_optima(paddlefish):
    table = tables.colvin_optima(paddlefish)
    for name in ("biomass_max", "roe_max", "spr30"):
        for scale in ("cf", "u"):
            assert_allclose(table[f"{name}_{scale}"], table[f"calc_{name}_{scale}_pct"], atol=0.01)
    for name, scale, most, last in [
        ("spr30", "u", 0.9, 2.1),
        ("roe_max", "cf", 1.5, 2.5),
        ("roe_max", "u", 3.3, 7.7),
    ]:
        assert (abs(table[f"{name}_{scale}"] - table[f"{name}_pct"]) <= [most] * 7 + [last]).all()
    assert_allclose(table["biomass_max_cf"][3:], table["biomass_max_pct"][3:])
    ages = [sex.growth.age(864) for sex in tables.colvin_stock(paddlefish).sexes.values()]
    assert ages == approx([6.75, 8.29], abs=0.005)


def test_maximum_excess_recruitment():
    for alpha, spr, depletion in [(1, 1.0, 0.5), (7, 0.378, 0.274)]:
        points = lh.maximum_excess_recruitment(alpha=alpha)
        assert [points["spr"], points["depletion"]] == approx([spr, depletion], abs=5e-4)


def test_elasticities(paddlefish):
    numbers = read(paddlefish, "sharov_stock_parameters").groupby("stock")["table"].first()
    for _, name, m, oldest, adult, *theirs in read(
        paddlefish, "sharov_elasticity_check"
    ).itertuples():
        fit = lh.elasticities(
            with_eggs(sharov_stock(paddlefish, numbers[name]), m=m, max_age=oldest)
        )
        assert fit.statistics["adult_age"] == adult
        assert fit.statistics["egg_survival"] == approx(theirs[0], rel=1e-4)
        ours = [fit.statistics["generation_time"], *fit.parameters["estimate"]]
        assert ours == approx(theirs[1:], abs=1e-4)


def test_status(paddlefish):
    cells = tables.status(paddlefish)
    z = read(paddlefish, "sharov_status")["z_per_yr"].dropna().to_numpy()
    agree(cells, np.where(np.round(z, 2) == z, 0.054, 0.004))


@pytest.mark.slow
def test_the_script_prints_every_table(paddlefish, capsys):
    tables.main(paddlefish)
    printed = capsys.readouterr().out
    assert all(table.__doc__ in printed for table in tables.TABLES)
    assert "1299.9 | 1298.5" in printed
