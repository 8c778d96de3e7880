from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import sca
from sca.diagnostics import one_step
from tests.diagnostics.stocks import every_kind, fitted, redrawn, with_tables
from tests.models import tables, truth


def is_standard_normal(z):
    z = np.asarray(z, float)
    z = z[np.isfinite(z)]
    spread = stats.chi2(len(z)).cdf(np.sum(z**2))
    return len(z) > 50 and stats.kstest(z, "norm").pvalue > 1e-3 and 5e-4 < spread < 1 - 5e-4


@pytest.mark.parametrize("precision", [np.inf, 15.0])
def test_residuals_of_counts_are_independent_and_normal_where_pearsons_are_not(precision):
    random, shares = np.random.default_rng(1), np.array([0.01, 0.09, 0.5, 0.3, 0.095, 0.005])
    drawn = random.dirichlet(precision * shares, 4000) if precision < np.inf else shares
    observed = random.multinomial(30, drawn, 4000) / 30
    expected, each = np.tile(shares, (4000, 1)), np.ones(4000)
    z = one_step.of_compositions(observed, expected, 30 * each, precision * each, random)
    assert np.isnan(z[:, -1]).all()
    assert all(is_standard_normal(z[:, bin]) for bin in range(4))
    assert abs(np.corrcoef(z[:, :4][np.isfinite(z[:, :4]).all(1)].T) - np.eye(4)).max() < 0.05
    assert not is_standard_normal((observed - shares)[:, 0] / np.sqrt(0.01 * 0.99 / 30))


def test_residuals_of_a_series_are_those_of_refitting_a_regression_at_each_step():
    x = np.c_[np.ones(12), np.arange(12)]
    y = x @ [1, 0.3] + np.random.default_rng(2).normal(size=12)
    hat = x @ np.linalg.pinv(x)
    refitted = [
        (y[t] - x[t] @ np.linalg.pinv(x[:t]) @ y[:t])
        / np.sqrt(1 + x[t] @ np.linalg.inv(x[:t].T @ x[:t]) @ x[t])
        for t in range(2, 12)
    ]
    np.testing.assert_allclose(one_step.of_series(y - hat @ y, hat), [np.nan, np.nan, *refitted])


def test_the_runs_test_counts_the_orders_with_as_few_runs():
    orders = [np.where(np.isin(range(10), up), 1.0, -1.0) for up in combinations(range(10), 4)]
    runs = np.array([1 + np.count_nonzero(np.diff(order)) for order in orders])
    for order, count in zip(orders[::13], runs[::13], strict=True):
        assert one_step.runs_test(order) == (count, pytest.approx(np.mean(runs <= count)))
    assert one_step.runs_test(np.ones(8)) == (1, 2 / 2**8)


def test_expected_values_and_rmse_are_those_of_the_true_stock():
    truths = {"log_r0": 7.0, "trawl.midpoint": 35.0, "longline.midpoint": 50.0}
    truths |= {"trawl.width": 8.0, "longline.width": 8.0}
    found = sca.residuals(
        sca.evaluate(fitted().model.set({f"{k}.start": x for k, x in truths.items()}))
    )
    error = np.log(tables()["index"]["value"] / truth()["vulnerable"][:, 1])
    error -= error.mean()
    np.testing.assert_allclose(found.values["pearson"], error / 0.1, atol=1e-3)
    assert found.table.loc["longline: index", "rmse"] == pytest.approx(error.std(ddof=0), rel=1e-3)
    ages = found.compositions.query("source == 'trawl: ages' and year == 2004")
    caught = truth()["caught"][3, 0].sum((0, 2))
    p, counts = caught / caught.sum(), tables()["ages"].query("year == 2004")["count"].to_numpy()
    pearson = (counts - 100 * p) / np.sqrt(100 * p * (1 - p))
    np.testing.assert_allclose(ages["pearson"], pearson, atol=2e-3)


def test_residuals_of_fits_to_simulated_data_are_standard_normal():
    found = [sca.residuals(sca.fit(redrawn(seed)), seed) for seed in range(2, 8)]
    index = np.array([x.values["one_step"] for x in found])
    assert np.isnan(index[:, 0]).all()  # nothing predicts the first value, as q floats
    assert is_standard_normal(index)
    assert is_standard_normal(np.concatenate([x.compositions["one_step"] for x in found]))
    assert np.nanmin([x.table["bins_p"] for x in found]) > 1e-3


@pytest.mark.slow
def test_an_estimated_sd_and_power_leave_the_residuals_of_a_real_index_their_size(shared):
    fit = sca.fit(sca.load(shared / "ss3" / "models" / "iberian_sardine_2025"))
    found = sca.residuals(fit)
    # Each survey's SD is fitted to its residuals, and only its q, and one's power, are free.
    assert found.table.query("kind == 'index'")["sdnr"].between(0.8, 1.6).all()
    assert found.values["one_step"].isna().sum() == 4


def test_a_wrong_selectivity_is_flagged_in_its_own_fleet():
    model = fitted().model.set({"longline.width": 14.0})  # truly 8
    p = sca.residuals(sca.fit(model)).table["bins_p"]
    assert p["longline: lengths"] < 1e-6 < 0.01 < p["trawl: ages"]


def test_an_index_that_drifts_fails_the_runs_test():
    index = tables()["index"].eval("value = value * 1.06 ** (year - 2001)")
    p = sca.residuals(sca.fit(with_tables(fitted().model, index=index))).table["runs_p"]
    assert p["longline: index"] < 0.01 < sca.residuals(fitted()).table["runs_p"].min()


@pytest.mark.slow
def test_simulated_data_of_every_kind_have_standard_normal_residuals():
    base = every_kind()
    models = [sca.simulate(base, seed) for seed in range(16)]
    fits = [sca.evaluate(model) for model in models]
    found = [sca.residuals(fit, seed) for seed, fit in enumerate(fits)]
    assert len(found[0].table) == 9
    for source in found[0].table.index:
        parts = [t for x in found for t in (x.values, x.compositions)]
        z = np.concatenate([t["one_step"][t["source"] == source] for t in parts])
        assert is_standard_normal(z), source
    tags = sum(fit.details.recaptures[["observed", "expected"]] for fit in fits)
    assert len(tags) > 70 and tags["expected"].sum() > 10_000
    assert (abs(tags["observed"] - tags["expected"]) < 5 * np.sqrt(2 * tags["expected"] + 1)).all()
    catch = [fit.details.catch.query("fleet != 'trawl' and season == 1") for fit in fits]
    assert is_standard_normal([np.log(x["observed"] / x["expected"]) / 0.05 for x in catch])
