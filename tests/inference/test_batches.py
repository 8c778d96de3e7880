"""The batch machinery, on small problems whose optima are known in closed form."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sca
from sca._runtime.programs import compile_count
from sca.inference.batch.journal import FILE, open_journal
from tests.inference.toys import TILTS, Wells, bowl, deeper_well

pytestmark = pytest.mark.filterwarnings("ignore::sca.InputWarning")
ROOT = Path(__file__).parents[2]


def python(script, *arguments, **environment):
    command = [sys.executable, "-c", f"import sca, sys\n{script}", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, env=os.environ | environment, timeout=300).returncode


def test_a_profile_and_its_interval_are_those_of_the_normal_distribution():
    result = sca.profile(bowl(), a=np.linspace(-5, 7, 9))
    np.testing.assert_allclose(result.runs["objective"], (result.runs["a"] - 1) ** 2 / 8, atol=1e-8)
    interval = result.intervals().loc["a"]
    assert list(interval[:3]) == pytest.approx([1, 1 - 1.959964 * 2, 1 + 1.959964 * 2])
    assert np.isnan(sca.profile(bowl(), a=[-5, 0, 2]).intervals()["upper"].item())


def test_an_interval_says_when_the_best_is_at_the_end_of_the_range():
    assert "end of the range" in sca.profile(bowl(), a=[3, 5, 9]).intervals()["note"].item()


def test_each_run_keeps_the_better_optimum_and_reports_the_other():
    runs = sca.profile(Wells(), tilt=TILTS).runs
    assert runs["converged"].all()
    np.testing.assert_allclose(runs["objective"], deeper_well(runs["tilt"]), atol=1e-8)
    np.testing.assert_allclose(runs["second_objective"], -deeper_well(runs["tilt"]), atol=1e-8)


def test_an_optimum_that_only_one_run_can_find_spreads_to_its_neighbours():
    # The barrier is too high for any search, but at the last tilt the first well is gone.
    wells = Wells(height=100)
    assert sca.profile(wells, tilt=[2, 4]).runs["objective"].min() > 0
    runs = sca.profile(wells, tilt=[2, 4, 6, 8, 10, 600]).runs
    np.testing.assert_allclose(runs["objective"], deeper_well(runs["tilt"]), atol=1e-8)


def test_a_large_grid_is_right_and_the_same_in_any_order_on_any_number_of_workers():
    one = sca.profile(Wells(), tilt=TILTS, height=np.arange(3, 4.5, 0.1), workers=1).runs
    many = sca.profile(Wells(), tilt=TILTS[::-1], height=np.arange(3, 4.5, 0.1), workers=5).runs
    pd.testing.assert_frame_equal(one, many, check_exact=True)
    np.testing.assert_allclose(one["objective"], deeper_well(one["tilt"]), atol=1e-8)


def test_fifty_runs_compile_no_more_than_two():
    sca.profile(Wells(), tilt=[1, 2])
    before = compile_count()
    sca.profile(Wells(), tilt=np.linspace(1, 2, 50))
    assert compile_count() == before


@dataclass(frozen=True)
class Fragile(Wells):
    def problem(self):
        if self.tilt == 1:
            raise ZeroDivisionError("no fish")
        return Wells.problem(replace(self, tilt=np.nan) if self.tilt == 2 else self)


def test_a_run_that_fails_is_marked_and_spoils_no_other():
    with pytest.warns(sca.InputWarning, match="Failed: 'tilt=1'. ZeroDivisionError: no fish"):
        runs = sca.profile(Fragile(), tilt=[1, 1.5, 2, 2.5, 3]).runs
    assert list(runs["converged"]) == [False, True, False, True, True]
    assert "not finite" in runs["failure"][2]
    good = runs[runs["converged"]]
    np.testing.assert_allclose(good["objective"], deeper_well(good["tilt"]), atol=1e-8)


def test_jitter_is_seeded_and_groups_the_runs_by_optimum():
    result = sca.jitter(Wells(), 12, spread=0.8, seed=3)
    assert list(result.optima["objective"]) == pytest.approx([-1, 1])
    assert result.optima["runs"].sum() == 12
    pd.testing.assert_frame_equal(result.runs, sca.jitter(Wells(), 12, spread=0.8, seed=3).runs)
    assert not result.runs.equals(sca.jitter(Wells(), 12, spread=0.8, seed=4).runs)


def test_jitter_says_when_it_beats_the_base_fit():
    result = sca.jitter(Wells(height=100), 12, spread=0.8)
    assert "better than the base fit's 1.000" in result.warnings[-1]


def test_sensitivities_take_values_other_models_and_a_file(tmp_path):
    scenarios = {"base": {}, "=steep": {"tilt": 3}, "another": bowl()}
    table = sca.sensitivity(Wells(), scenarios, out=tmp_path).table
    assert list(table.loc["objective"]) == pytest.approx([-1, -2, 0], abs=1e-8)
    assert "\n'=steep," in (tmp_path / "timeseries.csv").read_text()

    file = tmp_path / "runs.toml"
    file.write_text("[base]\n[steep]\ntilt = 3\n")
    assert list(sca.sensitivity(Wells(), file).runs["objective"]) == pytest.approx([-1, -2])
    file.write_text("tilt = 3\n[steep]\nheight = 3\ntlit = 3\n")
    with pytest.raises(sca.InputError, match=r"(?s)line 1: 'tilt' is not a run.*line 4.*'tilt'\?"):
        sca.sensitivity(Wells(), file)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "one name, or two"),
        ({"a": []}, "empty"),
        ({"a": 3}, "list of numbers"),
        ({"a": [1, np.nan]}, "not a finite number"),
        ({"a": [1, 1.0]}, "twice"),
        ({"x.aa": [1]}, "did you mean 'x.a'"),
        ({"b": [1]}, "ambiguous"),
        ({"a": [1, 2], "x.a": [3, 4]}, "the same value"),
        ({"a": range(1000), "x.b": range(1000)}, "limit is 100,000"),
        ({"a": [1], "backend": "thread"}, "did you mean 'threads'"),
        ({"a": [1], "workers": 0}, "workers"),
    ],
)
def test_a_bad_profile_is_refused_before_any_fitting(arguments, cause, tmp_path):
    with pytest.raises(sca.InputError, match=cause):
        sca.profile(bowl(), out=tmp_path, **arguments)
    assert not list(tmp_path.iterdir())


def test_plots_draw_what_the_tables_hold():
    from sca.plots.style import offscreen

    result = sca.profile(Wells(), tilt=[1, 2, 3])
    total = result.plot(ax=offscreen()).lines[0]
    np.testing.assert_allclose(total.get_ydata(), [4 / 3, 2 / 3, 0], atol=1e-8)
    best = sca.profile(Wells(), tilt=[1, 9], height=[4, 5]).plot(ax=offscreen()).lines[-1]
    assert best.get_xdata()[0] == 9
    assert len(sca.jitter(Wells(), 3).plot(offscreen()).lines[1].get_xdata()) == 3


def test_a_killed_batch_goes_on_where_it_was(tmp_path):
    log, out = tmp_path / "log", tmp_path / "out"
    wells = Wells(log=str(log), fatal=TILTS[7])
    script = (
        "from tests.inference.toys import *\n"
        "wells = Wells(log=sys.argv[1], fatal=TILTS[7])\n"
        "sca.profile(wells, tilt=TILTS, workers=1, out=sys.argv[2])"
    )
    assert python(script, log, out) != 0
    assert not (out / "runs.csv").exists()
    slip = open_journal(out, "another model", "")
    with pytest.warns(sca.InputWarning, match="not finished"), suppress(KeyboardInterrupt), slip:
        raise KeyboardInterrupt

    before = len(log.read_text().split())
    resumed = sca.profile(wells, tilt=TILTS, out=out)
    again = len(log.read_text().split()) - before
    assert 0 < again < len(TILTS) / 2
    whole = sca.profile(Wells(), tilt=TILTS, out=tmp_path / "whole")
    pd.testing.assert_frame_equal(resumed.runs, whole.runs, check_exact=True)
    for name in ("runs.csv", "timeseries.csv"):
        assert (out / name).read_text() == (tmp_path / "whole" / name).read_text()
    assert json.loads((out / "summary.json").read_text())["runs_converged"] == len(TILTS)


def test_a_batch_takes_nothing_from_another_model_or_version(tmp_path):
    def fitted(**changes):
        log.write_text("")
        sca.profile(Wells(log=str(log), **changes), tilt=[1, 2], out=tmp_path)
        return set(log.read_text().split())

    log, every = tmp_path / "log", {"1", "1.5", "2"}
    assert (fitted(), fitted(), fitted(height=5)) == (every, set(), every)
    database = sqlite3.connect(tmp_path / FILE, isolation_level=None)
    database.execute("UPDATE batch SET version = '0.0'")
    database.close()
    assert fitted(height=5) == every
    assert [fitted(formulas=digest) for digest in "aab"] == [every, set(), every]


def test_a_journal_goes_with_its_batch_unless_that_is_running(tmp_path):
    other = sca.jitter(Wells(), 2)
    with open_journal(tmp_path, "", ""):
        other.save(tmp_path)
    assert (tmp_path / FILE).exists()
    sca.profile(Wells(), tilt=[1, 2], out=tmp_path)
    other.save(tmp_path)
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == sorted(other._files())


def test_a_folder_in_use_or_damaged_is_refused(tmp_path):
    with open_journal(tmp_path, "", ""), pytest.raises(sca.InputError, match="is running"):
        sca.profile(bowl(), a=[1], out=tmp_path)
    (tmp_path / FILE).write_text("not a database" * 100)
    with pytest.raises(sca.InputError, match="cannot be used"):
        sca.profile(bowl(), a=[1], out=tmp_path)


@pytest.mark.slow
def test_the_device_agrees_with_threads_and_compiles_once():
    threads = sca.profile(Wells(), tilt=TILTS).runs
    sca.profile(Wells(), tilt=TILTS[:2], backend="device")
    before = compile_count()
    device = sca.profile(Wells(), tilt=np.r_[TILTS, np.linspace(3, 4, 40)], backend="device").runs
    assert compile_count() == before
    assert device["converged"].all()
    np.testing.assert_allclose(device["objective"][: len(TILTS)], threads["objective"], atol=1e-6)


@pytest.mark.slow
def test_a_chunk_is_spread_over_several_devices():
    script = "from tests.inference.toys import check_devices; check_devices(3)"
    assert python(script, XLA_FLAGS="--xla_force_host_platform_device_count=3") == 0


@pytest.mark.slow
def test_dask_agrees_with_threads_though_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    from sca.inference.batch.cluster import local_cluster

    threads = sca.profile(Wells(), tilt=TILTS).runs
    log = tmp_path / "log"
    with local_cluster(2) as cluster, distributed.Client(cluster) as client:
        wells = Wells(log=str(log), fatal=TILTS[7])
        survived = sca.profile(wells, tilt=TILTS, backend=client).runs
        by_address = sca.profile(Wells(), tilt=TILTS, backend=cluster.scheduler_address).runs
    assert "died" in log.read_text()
    pd.testing.assert_frame_equal(survived, threads, check_exact=True)
    pd.testing.assert_frame_equal(by_address, threads, check_exact=True)
