import os
import subprocess
import sys

import pytest

import sca


@pytest.mark.slow
def test_mcmc_runs_where_no_cache_folder_can_be_made(tmp_path):
    (plain := tmp_path / "file").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), str(plain / "folder"))
    table = sca.example("sturgeon").parents[1] / "data" / "sturgeon" / "tableA1_tags.csv"
    options = ["--set=natural_mortality=0.06", "--chains=1", "--draws=10", "--warmup=20"]
    command = [sys.executable, "-m", "sca", "mcmc", table, *options, "--out", tmp_path]
    run = subprocess.run(command, env=os.environ | homes, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert (tmp_path / "posterior.nc").stat().st_size
