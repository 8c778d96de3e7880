"""Hindcasts, the production model, profiles by source, weighting and self-tests."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sca
from sca._runtime.programs import compile_count
from tests.diagnostics.stocks import fitted, fitted_with_deviations, with_tables
from tests.models import tables, truth


def test_a_hindcast_predicts_what_a_fit_without_those_years_expects():
    found, data = sca.hindcast(fitted(), 2), tables()
    index = data["index"].set_index("year")["value"]
    errors = []
    for year in (2019, 2020):
        hidden = {
            name: data[name].assign(weight=1.0 * (data[name]["year"] < year))
            for name in ("index", "lengths", "ages")
        }
        values = sca.fit(with_tables(fitted().model, **hidden)).details.values.set_index("year")
        errors.append(np.log(index[year] / np.array([values["expected"][year], index[year - 1]])))
    mae, naive = np.abs(errors).mean(0)
    row = found.table.loc["longline: index"]
    assert row["predictions"] == 2
    assert row["mase"] == pytest.approx(mae / naive, rel=1e-3)
    # Ages are sampled in even years, so the naive prediction for 2020 is the mean of 2018.
    ages = data["ages"].assign(years=lambda t: t["age"] * t["count"] / 100).groupby("year").sum()
    change = abs(ages["years"][2020] - ages["years"][2018])
    assert found.table.loc["trawl: ages", "naive_mae"] == pytest.approx(change, rel=1e-4)


def test_a_hindcast_refuses_another_models_retrospective():
    other = sca.retrospective(fitted().model.set(steepness=0.6), 1)
    with pytest.raises(sca.InputError, match="another model"):
        sca.hindcast(fitted(), other)


def test_the_production_model_is_a_fit_of_the_scale_to_the_index_alone():
    fit = fitted()
    estimates = fit.parameters.query("status == 'estimated' and name.str.contains('selectivity')")
    held = {
        f"{name}.bounds": (x - 1e-9, x + 1e-9)
        for name, x in estimates[["name", "estimate"]].to_numpy()
    }
    held |= {f"{name}.start": x for name, x in estimates[["name", "estimate"]].to_numpy()}
    by_hand = sca.fit(fit.model.set({**held, "likelihood.weights": {"length": 0, "age": 0}}))
    row = sca.production_model(fit).table.loc["production model"]
    assert row["converged"] and row["parameters"] == 1
    assert row["ssb"] == pytest.approx(by_hand.status().loc["ssb", "estimate"], rel=1e-4)
    assert row["ssb"] != pytest.approx(fit.status().loc["ssb", "estimate"], rel=1e-3)


def test_the_production_model_needs_an_index():
    with pytest.raises(sca.InputError, match="needs an index"):
        sca.production_model(sca.evaluate(fitted().model.set({"likelihood.weights.index": 0})))


def test_the_profile_shows_which_source_wants_a_larger_stock():
    index = tables()["index"].assign(value=1.0, sd=0.15)  # as if fishing had no effect
    found = sca.source_profile(sca.fit(with_tables(fitted().model, index=index)))
    table = found.table
    assert table.loc["longline: index", "best"] > table.loc["total", "best"]
    assert table.loc["total", "best"] > table.loc["trawl: lengths", "best"]
    assert table["conflict"].idxmax() == "longline: index"
    assert np.ptp(found.curves.drop(columns="total").sum(axis=1) - found.curves["total"]) < 0.01


def test_a_range_that_is_too_narrow_for_the_interval_is_widened():
    fit = fitted()
    sure = replace(fit.optimum.covariance, directions=fit.optimum.covariance.directions / 3)
    found = sca.source_profile(
        sca.Fit(fit.model, fit.problem, replace(fit.optimum, covariance=sure))
    )
    best, lower, upper, _ = found.profile.intervals().iloc[0]
    se = fit.parameters.set_index("name").loc["recruitment.curve.log_r0", "se"]
    assert (lower, upper) == pytest.approx((best - 1.96 * se, best + 1.96 * se), abs=0.3 * se)


def test_weights_follow_the_published_formulas():
    cells = fitted().details.compositions.query("source == 'trawl: ages'")
    o, e = (cells.pivot(index="year", columns="bin", values=x) for x in ("observed", "expected"))
    age = o.columns.to_numpy()
    z = (o @ age - e @ age) / np.sqrt((e @ age**2 - (e @ age) ** 2) / 100)
    effective = (e * (1 - e)).sum(axis=1) / ((o - e) ** 2).sum(axis=1)
    row = sca.data_weights(fitted()).loc["fleets.trawl.ages"]
    assert row["francis"] == pytest.approx(1 / z.var())
    assert row["mcallister_ianelli"] == pytest.approx(1 / (1 / effective).mean() / 100)


@pytest.mark.parametrize("method", ["francis", "mcallister_ianelli"])
def test_reweighting_undoes_overstated_sample_sizes_and_compiles_nothing(method):
    lengths = tables()["lengths"].assign(sample_size=2000.0)  # truly 200
    honest = sca.reweight(fitted(), method, tolerance=1e-3)
    before = compile_count()
    found = sca.reweight(with_tables(fitted().model, lengths=lengths), method, tolerance=1e-3)
    assert found.converged and compile_count() == before
    ratio = found.table["factor"] / honest.table["factor"]
    np.testing.assert_allclose(ratio, [0.1, 0.1, 1], rtol=0.01)
    assert 0.04 < found.fit.model.fleets["trawl"].lengths.sample_size_factor < 0.25
    assert found.fit.timeseries["ssb_se"].gt(0).all()


def test_weights_that_have_not_settled_are_reported():
    with pytest.warns(sca.InputWarning, match="not settled"):
        assert not sca.reweight(fitted(), iterations=1, tolerance=1e-9).converged
    with pytest.raises(sca.InputError, match="did you mean 'francis'"):
        sca.reweight(fitted(), "frances")


def test_simulated_data_keep_the_design_and_follow_the_seed():
    one, again, other = (sca.simulate(fitted(), seed).data for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(one.lengths, again.lengths)
    assert not one.index["value"].equals(other.index["value"])
    sizes = one.lengths.groupby(["fleet", "year"])["count"].sum()
    assert sizes.equals(tables()["lengths"].groupby(["fleet", "year"])["count"].sum())
    before = compile_count()
    assert sca.fit(replace(fitted().model, data=one)).converged and compile_count() == before
    with pytest.raises(sca.InputError, match="deviations"):
        sca.simulate(fitted(), new_recruits=True)


@pytest.mark.slow
def test_the_self_test_recovers_the_truth_and_the_bootstrap_the_standard_error():
    ssb, se = fitted().status().loc["ssb"]
    assert abs(ssb - truth()["ssb"][-1]) < 3 * se
    test = sca.self_test(fitted(), 40)
    row = test.table.loc["ssb"]
    assert test.runs["converged"].all() and row["truth"] == pytest.approx(ssb)
    assert abs(row["bias"]) < 0.05 and row["coverage"] >= 0.85
    assert sca.bootstrap(fitted(), 40, seed=2).table.loc["ssb", "sd"] == pytest.approx(se, rel=0.3)


@pytest.mark.slow
def test_new_recruits_have_the_models_spread_and_both_production_models_run():
    fit = fitted_with_deviations()
    series = sca.self_test(fit, 8, new_recruits=True).timeseries.query("year <= 2018")
    spread = np.log(series["true_recruits"]).groupby(series["year"]).var().mean() ** 0.5
    assert spread == pytest.approx(0.4, rel=0.25)
    found = sca.production_model(fit)
    assert found.table["parameters"].tolist() == [23, 1, 19] and found.table["converged"].all()
    # With no deviations there must be no bias correction: the first year is then unfished.
    bare = found.timeseries.query("model == 'production model'")
    assert bare["depletion"].iloc[0] == pytest.approx(1)
