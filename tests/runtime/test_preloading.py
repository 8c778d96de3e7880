"""A command starts on the programs that it needed last time, and is right whatever it guesses."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from sca._runtime.threads import cores

SCRIPT = """
import sys
from sca._runtime import preloading, setup

with setup.own_process():
    with preloading.preloading("a command"):
        guesses = len(preloading._guessed)
        from sca.numerics.curves import power_law
        from sca._runtime.programs import counts, program

        print(guesses, program(power_law, float(sys.argv[1]))(3.0, 2.0), *counts, end="")
    sys.exit(int(sys.argv[2]))
"""


@pytest.mark.skipif(cores() == 1, reason="one core has nothing to overlap")
def test_guesses_are_used_only_where_they_fit(tmp_path):
    def run(length, status=0, **settings):
        env = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "PYTHONUNBUFFERED": "", **settings}
        command = [sys.executable, "-c", SCRIPT, str(length), str(status)]
        ended = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
        assert (ended.returncode, ended.stderr) == (status, "")
        return ended.stdout

    assert run(2) == "0 12.0 compiled"
    assert run(2) == "1 12.0 loaded"
    assert run(4, status=3) == "1 48.0 compiled"
    assert run(4, XLA_FLAGS="") == "0 48.0 compiled"  # as another machine would


@pytest.mark.slow
@pytest.mark.skipif(cores() == 1, reason="one core has nothing to overlap")
def test_a_real_command_is_guessed_whatever_its_folder_of_results(tmp_path):
    """Whatever imported JAX while the command line was read would end the guessing, unseen."""
    table = Path(__file__).parents[2] / "data" / "sturgeon" / "tableA1_tags.csv"
    script = (
        "import sys, sca.cli; from sca._runtime import preloading as p; load = p.load\n"
        "p.load = lambda key: (print('guessed', key in p._guessed), load(key))[1]\n"
        "sca.cli.main()"
    )

    def guessed(out):
        command = [
            sys.executable,
            "-c",
            script,
            "tags",
            table,
            "--classic",
            "--out",
            tmp_path / out,
        ]
        env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
        ended = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        return set(re.findall("guessed (True|False)", ended.stdout))

    assert [guessed("first"), guessed("second")] == [{"False"}, {"True"}]
