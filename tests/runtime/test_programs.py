"""Programs are compiled once, found again on disk, and never taken from a doubtful cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import sca
from sca._runtime import cache
from sca._runtime.programs import Program, compile_count, counts, program
from sca._runtime.threads import thread_map
from sca.numerics.curves import power_law


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("SCA_CACHE_MB", raising=False)
    return tmp_path / "sca" / "programs"


def afresh(function=power_law, static=2.0):
    """What a new process would do: `compiled` or `loaded`."""
    before = counts.copy()
    assert Program(function, static)(3.0, 2.0) == 3 * static**2
    (event,) = counts - before
    return event


def test_threads_share_one_compile_and_only_a_new_size_needs_another():
    before = compile_count()
    found = thread_map(lambda a: float(program(power_law, 7.0)(a, 2.0)), np.arange(8.0), 4)
    assert found == list(49 * np.arange(8.0))
    assert compile_count() == before + 1
    program(power_law, 7.0)(np.ones(3), 2.0)
    assert compile_count() == before + 2


def test_a_program_works_under_the_callers_own_transformations():
    assert jax.jit(jax.grad(program(power_law, 3.0)))(1.0, 2.0) == pytest.approx(9)


def test_32_bit_input_is_refused():
    with pytest.raises(sca.InputError, match="float32"):
        program(power_law, 2.0)(np.ones(2, np.float32), 2.0)


def test_the_disk_is_used_for_the_same_static_only(folder):
    assert [afresh(), afresh(), afresh(static=4.0)] == ["compiled", "loaded", "compiled"]
    assert os.name == "nt" or not folder.stat().st_mode & 0o077


def test_a_users_function_is_not_kept(folder):
    assert afresh(lambda x, a, b: a * x**b) == "compiled"
    assert not list(folder.glob("*"))


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:99] + b[100:]])
def test_a_damaged_entry_is_replaced(folder, damage):
    afresh()
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [afresh(), afresh()] == ["compiled", "loaded"]


def test_a_cache_that_others_can_write_is_not_read(folder):
    afresh()
    folder.chmod(0o777)
    assert afresh() == "compiled"


def test_a_cache_that_cannot_be_written_costs_only_a_compile(tmp_path):
    (tmp_path / "sca").write_text("a file in the way")
    assert [afresh(), afresh()] == ["compiled", "compiled"]


def test_the_least_recently_used_go_first(folder, monkeypatch):
    monkeypatch.setenv("SCA_CACHE_MB", "1")
    for age, key in enumerate("ab"):
        cache.write(key, bytes(400_000))
        os.utime(folder / key, (age, age))
    assert cache.read("a")
    cache.write("c", bytes(400_000))
    assert sorted(path.name for path in folder.iterdir()) == ["a", "c"]


def test_a_later_process_loads_until_imported_source_changes(tmp_path):
    package = tmp_path / "copy" / "sca"
    shutil.copytree(Path(sca.__file__).parent / "_runtime", package / "_runtime")
    shutil.copy(Path(sca.__file__).parent / "errors.py", package)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(
        "import jax.numpy as jnp\nfrom sca import (\n    inner,\n)\n"
        "def root(static, a): return inner.FACTOR * jnp.linalg.cholesky(a)[0, 0]\n"
    )
    script = (
        "from sca._runtime.programs import program, counts, np; from sca.outer import root;"
        "print(program(root, None)(9 * np.eye(2)), *counts)"
    )

    def run():
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=package.parent, text=True).strip()

    (package / "inner.py").write_text("FACTOR = 1")
    assert run() == "3.0 compiled"
    (package / "unrelated.py").write_text("FACTOR = 5")
    assert run() == "3.0 loaded"
    (package / "inner.py").write_text("FACTOR = 10")
    assert run() == "30.0 compiled"
