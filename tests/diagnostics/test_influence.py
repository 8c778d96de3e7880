"""Influence against real refits."""

import numpy as np
import pytest

import sca
from tests.diagnostics.stocks import fitted, fitted_with_deviations, with_tables
from tests.models import tables

RESULTS = ["ssb", "ssb_over_ssb0", "ssb_over_ssb_msy", "f_over_f_msy", "catch"]


def results(fit):
    catch = fit.timeseries.set_index("year").loc[2021, "catch"]
    return np.array([*fit.status().loc[RESULTS[:4], "estimate"], catch])


def agrees(elasticities, base, model, factor):
    change = np.log(results(sca.fit(model)) / results(base)) / np.log(factor)
    assert abs(change).max() > 1e-4
    predicted = elasticities[RESULTS].to_numpy(float)
    np.testing.assert_allclose(predicted, change, rtol=0.05, atol=1e-3 * abs(change).max())


@pytest.fixture(scope="module")
def found():
    return sca.influence(fitted())


@pytest.mark.parametrize(
    ("source", "weight"),
    [("longline: index", "longline.weights.index"), ("trawl: ages", "trawl.weights.age")],
)
def test_of_a_source(found, source, weight):
    agrees(found.table.loc[source], fitted(), fitted().model.set({weight: 1.02}), 1.02)


@pytest.mark.parametrize(("table", "fleet"), [("index", "longline"), ("lengths", "trawl")])
def test_of_one_observation(found, table, fleet):
    rows = tables()[table]
    weight = np.where((rows["year"] == 2004) & (rows["fleet"] == fleet), 1.02, 1)
    model = with_tables(fitted().model, **{table: rows.assign(weight=weight)})
    ((_, row),) = found.observations.query(
        f"source == '{fleet}: {table}' and year == 2004"
    ).iterrows()
    agrees(row, fitted(), model, 1.02)


@pytest.mark.parametrize(
    "name",
    ["biology.female.natural_mortality.m", "biology.male.growth.k", "recruitment.curve.steepness"],
)
def test_of_a_fixed_parameter(found, name):
    row = found.parameters.loc[name]
    agrees(row, fitted(), fitted().model.set({name: row["value"] * 1.001}), 1.001)


def test_more_weight_on_everything_changes_nothing(found):
    assert (found.table.sum().abs() < 1e-4 * found.table.abs().sum()).all()
    np.testing.assert_allclose(found.results, results(fitted()))


def test_it_needs_a_hessian():
    with pytest.raises(sca.InputError, match="Hessian"):
        sca.influence(sca.evaluate(fitted().model))


@pytest.mark.slow
def test_of_the_penalty_on_recruitment():
    fit = fitted_with_deviations()
    model = fit.model.set({"likelihood.weights.recruitment": 1.02})
    agrees(sca.influence(fit).table.loc["recruitment"], fit, model, 1.02)
