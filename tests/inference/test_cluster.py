"""A cluster that fails. Each is started here, on loopback."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sca
from sca.inference.batch.cluster import local_cluster
from tests.inference.toys import Wells, deeper_well

dask = pytest.importorskip("dask")
pytestmark = pytest.mark.filterwarnings("ignore::sca.InputWarning")

SERVE = """
import time
from distributed import LocalCluster

quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
cluster = LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
    dashboard_address=None, scheduler_kwargs=quiet,
)
print(cluster.scheduler_address, flush=True)
time.sleep(300)
"""
PROFILE = """
import sys, sca.cli, sca.cli.batches
from tests.inference.toys import Wells

sca.cli.batches._load = lambda *_: Wells(log=sys.argv[1])
sca.cli.main(["profile", "wells", "tilt=1:2:0.0078125", *sys.argv[2:]])
"""


def python(script, *arguments, **options):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.Popen(command, cwd=Path(__file__).parents[2], text=True, **options)


def test_a_cluster_with_no_workers_is_said_to_have_none():
    with (
        local_cluster(0) as cluster,
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        pytest.warns(sca.InputWarning, match="has no workers; waiting"),
        pytest.raises(sca.InputError, match="has had no workers for 1 s"),
    ):
        sca.profile(Wells(), tilt=[1, 2], backend=cluster.scheduler_address)


@pytest.mark.slow
def test_losing_the_scheduler_is_one_clear_error_and_the_finished_runs_resume(tmp_path):
    (log := tmp_path / "log").touch()
    with python(SERVE, stdout=subprocess.PIPE) as server:
        try:
            flags = "--backend", server.stdout.readline().strip(), "--out", tmp_path
            batch = python(PROFILE, log, *flags, stderr=subprocess.PIPE)
            while len(log.read_text().split()) < 20 and batch.poll() is None:
                time.sleep(0.01)
        finally:
            server.kill()
    said = batch.communicate(timeout=120)[1]
    assert batch.returncode == 2 and "was lost" in said and "Traceback" not in said

    log.write_text("")
    tilts = [float(tilt) for tilt in np.linspace(1, 2, 129)]
    runs = sca.profile(Wells(log=str(log)), tilt=tilts, out=tmp_path).runs
    assert 0 < len(log.read_text().split()) < len(tilts) - 5
    np.testing.assert_allclose(runs["objective"], deeper_well(runs["tilt"]), atol=1e-8)
