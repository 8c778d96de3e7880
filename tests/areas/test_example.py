"""The bundled two-area example against the simulation behind it, and through every analysis."""

import html
import re
import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sca
from sca.model.names import resolve
from sca.results.draws import _by_draw

DATA = sca.example("two_areas").parents[1] / "data" / "two_areas"
SIMULATION = runpy.run_path(str(DATA / "simulate.py"))
TRUE, TRUTH = SIMULATION["TRUE"], pd.read_csv(DATA / "truth.csv")


@cache
def fitted():
    return sca.fit(sca.load(sca.example("two_areas")))


def test_the_data_come_from_the_script():
    for name, table in SIMULATION["tables"]().items():
        written = pd.read_csv(DATA / f"{name}.csv").set_axis(table.columns, axis=1)
        pd.testing.assert_frame_equal(table, written, check_dtype=False)


@pytest.mark.slow
def test_the_true_values_give_the_simulated_stock_and_tags():
    deviations = TRUTH.query("area == 'inshore'")["deviation"].tolist()[:-1]
    starts = {f"{name}.start": x for name, x in TRUE.items()} | {"deviations.values": deviations}
    true = sca.evaluate(sca.load(sca.example("two_areas")).set(starts))
    found = true.by_area.query("year <= 2020")
    assert_allclose(found[["ssb", "recruits"]], TRUTH[["ssb", "recruits"]], rtol=1e-3)
    assert_allclose(true.by_fleet.query("year <= 2020")["f"], SIMULATION["F"].ravel(), rtol=2e-3)
    tags = pd.DataFrame([(name, *x) for name, _, _, x in SIMULATION["tags_found"]()]).groupby(0)
    expected = true.recaptures.groupby(["release", "fleet"])["expected"].sum().unstack()
    assert_allclose(expected, tags.sum(), rtol=2e-3)


@pytest.mark.slow
def test_the_fit_recovers_the_truth():
    fit = fitted()
    assert fit.converged and fit.warnings == []
    found = fit.parameters.set_index("name").loc[[resolve(fit.model, name) for name in TRUE]]
    assert (abs(found["estimate"] - list(TRUE.values())) < 3 * found["se"]).all()
    areas = fit.by_area.query("year <= 2020")
    assert (abs(areas["ssb"] - TRUTH["ssb"]) < 3 * areas["ssb_se"]).all()
    assert (areas["ssb_se"] < 0.2 * areas["ssb"]).all()


@pytest.mark.slow
def test_areas_and_seasons_add_up_to_the_whole():
    fit, columns = fitted(), ["ssb", "biomass", "recruits", "catch"]
    assert_allclose(fit.by_area.groupby("year")[columns].sum(), fit.timeseries[columns])
    assert_allclose(fit.by_season.query("season == 1")["biomass"], fit.by_area["biomass"])
    past = fit.by_season.query("year <= 2020")
    assert_allclose(past["catch"], fit.model.data.catch["catch"], rtol=1e-3)
    ahead = fit.forecast()
    assert_allclose(ahead["ssb.inshore"] + ahead["ssb.offshore"], ahead["ssb"])
    assert_allclose(ahead["catch.nets"], 150)  # the cap on its area
    moved = fit.details.movement.query("source == 'offshore'")["share"]
    odds = np.exp(fit.parameters.set_index("name").loc["movement.back.young", "estimate"]) / 2
    assert_allclose(moved, odds / (1 + odds))


@pytest.mark.slow
def test_every_diagnostic_runs_and_the_report_has_areas_and_seasons(tmp_path):
    fit = fitted()
    asked = sca.Diagnostics(peels=2, profiles=(sca.ProfileRange(parameter="log_r0"),))
    done = sca.assess(sca.Fit(replace(fit.model, diagnostics=asked), fit.problem, fit.optimum))
    assert set(done.not_run) == {"jitter", "self_test"}
    assert done.results["retrospective"].runs["converged"].all()
    done.save(tmp_path)
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert not re.search("could not be drawn|is missing", page)
    captions = " ".join(re.findall("<figcaption>(.*?)<", page))
    assert all(x in captions for x in ("in each area", "each season", "that move", "Tags"))
    assert len(pd.read_csv(tmp_path / "by_season.csv")) == 25 * 2 * 2


@pytest.mark.slow
def test_draws_have_spawning_output_by_area():
    fit = fitted()
    axes, ssb = _by_draw(fit, fit.optimum.values[None, None]).quantities["ssb_by_area"]
    assert axes == ("year", "area")
    assert_allclose(ssb.ravel(), fit.by_area["ssb"])
