"""Programs are compiled once, found again on disk, and never taken from a doubtful cache."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

import jax
import numpy as np
import pytest
from jax.experimental import serialize_executable

import sca
from sca._runtime import cache, fingerprint, internals, programs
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


def test_a_users_function_is_known_by_what_it_computes():
    assert afresh(lambda x, a, b: a * x**b) == "compiled"
    assert afresh(lambda x, a, b: a * x**b) == "loaded"
    assert afresh(lambda x, a, b: x**b * a) == "compiled"


def test_a_function_that_calls_python_is_not_kept(folder):
    assert afresh(lambda x, a, b: jax.pure_callback(lambda a: 4 * a, a, a)) == "compiled"
    assert not list(folder.glob("*"))


def test_a_functions_own_error_is_raised_when_it_is_compiled():
    with pytest.raises(ZeroDivisionError):
        Program(lambda x, a: a * (1 / x), 0).compile(1.0)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Catch:
    landed: jax.Array | None
    discarded: jax.Array | None
    unit: float = field(default=1.0, metadata={"static": True})


def swapped(_, catch):
    return Catch(catch.discarded, catch.landed * catch.unit, 5.0)


def test_trees_of_dataclasses_go_in_and_come_out():
    for unit in (2.0, 2.0, 3.0):
        assert Program(swapped, None)(Catch(7.0, None, unit)) == Catch(None, 7 * unit, 5.0)
    with pytest.raises(ValueError):
        Program(swapped, None).compile(Catch(7.0, None))(Catch(None, 7.0))


def broken(*_, **__):
    raise RuntimeError("this JAX has changed")


@pytest.mark.parametrize("fault", ["missing", "raises"])
@pytest.mark.parametrize(
    ("owner", "name", "events"),
    [
        (serialize_executable, "serialize", ["compiled", "compiled"]),
        (serialize_executable, "deserialize_and_load", ["compiled", "compiled"]),
        (jax.stages.Compiled, "output_shardings", ["compiled", "compiled"]),
        (jax.stages.Lowered, "compile", ["jitted", "jitted"]),
        (jax.stages.Traced, "lower", ["jitted", "jitted"]),
    ],
)
def test_the_answer_is_the_same_without_one_of_jaxs_internals(
    monkeypatch, fault, owner, name, events
):
    monkeypatch.setattr(owner, name, broken)
    if fault == "missing":
        monkeypatch.delattr(owner, name)
    assert [afresh(), afresh()] == events


def test_the_answer_is_the_same_where_tracers_cannot_be_told(monkeypatch):
    monkeypatch.delattr(jax.core, "Tracer")
    assert Program(power_law, 3.0)(1.0, 2.0) == 9
    assert jax.grad(Program(power_law, 3.0))(1.0, 2.0) == pytest.approx(9)


def test_internals_that_have_changed_give_their_defaults():
    assert internals.work(object()) == np.inf
    assert internals.contents(object()) is internals.memory_use(object()) is None


@pytest.mark.parametrize(
    ("name", "events"), [("outline", ["compiled", "loaded"]), ("devices", ["compiled"] * 2)]
)
def test_a_program_is_kept_only_under_a_whole_key(monkeypatch, name, events):
    monkeypatch.setattr(internals, name, lambda *_: None)
    monkeypatch.setattr(programs, "machine", fingerprint.machine.__wrapped__)
    assert [afresh(), afresh()] == events


def test_the_version_of_a_library_counts_where_it_is_traced(monkeypatch):
    monkeypatch.setattr(fingerprint, "_source", fingerprint._source.__wrapped__)

    def digests(version):
        monkeypatch.setattr(metadata, "version", lambda name: version if name == "numpyro" else "0")
        return [fingerprint.source_digest([f"sca.inference.{m}"]) for m in ("mcmc", "derivatives")]

    old, new = digests("1"), digests("2")
    assert old[0] != new[0] and old[1] == new[1] is not None


USERS_SCRIPT = """
import numpy as np
from sca._runtime.programs import counts, program

table = np.ones(5000)
table[2500] = {middle}

class Curve:
    def at(a, b):
        return ({read} * table).sum()

print(program(lambda curve, a, b: curve.at(a, b), Curve)(1.0, 2.0), *counts)
"""


def test_a_users_curve_is_loaded_by_a_later_process_until_it_is_edited():
    def run(read, middle):
        command = [sys.executable, "-c", USERS_SCRIPT.format(read=read, middle=middle)]
        return subprocess.check_output(command, cwd=Path(sca.__file__).parents[1], text=True)

    assert run("a", 1) == "5000.0 compiled\n"
    assert run("a", 1) == "5000.0 loaded\n"
    assert run("b", 1) == "10000.0 compiled\n"  # the same operations on another argument
    assert run("a", 8) == "5007.0 compiled\n"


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


OUTER = """
from dataclasses import dataclass, field, replace
import jax, jax.numpy as jnp
from sca import (
    inner,
)

@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Box:
    matrix: jax.Array
    absent: None
    names: frozenset = field(metadata={"static": True})  # its order differs between processes

def root(static, box):
    return replace(box, matrix=inner.FACTOR * jnp.linalg.cholesky(box.matrix)[0, 0])
"""


def test_a_later_process_loads_until_imported_source_changes(tmp_path):
    package = tmp_path / "copy" / "sca"
    shutil.copytree(Path(sca.__file__).parent / "_runtime", package / "_runtime")
    shutil.copy(Path(sca.__file__).parent / "errors.py", package)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(OUTER)
    script = (
        "from sca._runtime.programs import program, counts, np; from sca.outer import root, Box;"
        "box = program(root, None)(Box(9 * np.eye(2), None, frozenset('abc')));"
        "assert box.absent is None and box.names == set('abc'); print(box.matrix, *counts)"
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
