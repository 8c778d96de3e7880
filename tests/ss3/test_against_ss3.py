"""At SS3's estimates, everything is SS3's: for the real models, and for the cases written here."""

import json
from dataclasses import replace
from functools import cache

import jax
import numpy as np
import pytest

from benchmarks.agreement import ADVICE, HISTORY, OBJECTIVE, SERIES, at_its_values, differences
from sca._runtime import programs
from sca.advice.problem import as_problem
from sca.engine.lowering import lower
from sca.formats.loading import load
from sca.formats.native.writer import native_files
from sca.formats.results import write_results
from sca.inference.optimiser import minimise
from sca.model.parameters import parameters
from tests.ss3.cases import CASES
from tests.ss3.conftest import MODELS, estimated
from tests.ss3.record import as_answer

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sca.errors.InputWarning")]


@pytest.fixture
def quick_compiles(monkeypatch):
    """Each program here runs once, so it is not worth optimising, or keeping for other tests."""
    usual = programs.options
    monkeypatch.setattr(programs, "options", lambda jaxpr, calls: usual(jaxpr, 0))
    monkeypatch.setattr(programs, "_shared", cache(programs.Program))
    monkeypatch.setenv("SCA_CACHE_MB", "0")
    yield
    jax.clear_caches()


def faults(fit, answers, *settings):
    return [str(x) for x in differences(fit, as_answer(answers), *settings)]


@pytest.mark.parametrize("name", CASES)
def test_a_case(recorded, quick_compiles, name):
    model, answers = recorded(name)
    assert estimated(model) == set(answers["estimated"])
    fit = at_its_values(model)
    # These have little data, so a fault would show as less than it does in a real model.
    found = faults(fit, answers, OBJECTIVE / 50, tuple(SERIES))
    assert not found, "; ".join(found)
    if code := CASES[name].spr_reporting:
        got = fit.advice.spr.set_index("year")["spr" if code == 5 else "intensity"]
        wanted = [answers["spr"][str(year)] for year in got.index]
        np.testing.assert_allclose(got, wanted, rtol=ADVICE)


def test_a_peel_that_moves_only_data_is_ss3s_retrospective(recorded, written, quick_compiles):
    """With a block and the end of the bias ramp in the peeled years."""
    short, answers = recorded("peeled")
    values = dict(parameters(short))
    full = written("peeled", retrospective=0).read()
    free = [name for name, held in parameters(full) if getattr(held, "estimated", False)]
    full = full.set({f"{name}.start": values[name].number for name in free})
    found = faults(at_its_values(full.peel(4, moves="data")), answers, OBJECTIVE / 50)
    assert not found, "; ".join(found)


def real_model(shared, name):
    folder = shared / "ss3"
    return load(folder / "models" / name, par=folder / "reference" / name / "ss3.par")


@pytest.mark.parametrize("name", MODELS)
def test_a_real_model(shared, quick_compiles, name):
    answers = json.loads((shared / "ss3" / "reference" / name / "expected.json").read_text())
    last = answers["last_year"]
    answers["recruits"] = {year: x for year, x in answers["recruits"].items() if int(year) <= last}
    fit = at_its_values(real_model(shared, name))
    found = faults(fit, answers)
    assert not found, "; ".join(found)
    assert fit.ssb0 == pytest.approx(answers["ssb0"], rel=HISTORY)


def test_rounding_errors_do_not_choose_among_the_optima_of_a_rough_model(shared):
    problem = as_problem(lower(load(shared / "ss3" / "models" / "bsai_skate_2023")))
    table, random = problem.parameters, np.random.default_rng(0)
    found = []
    for _ in range(6):
        start = table.values * (1 + 1e-11 * table.free * random.normal(size=len(table.values)))
        nudged = replace(problem, parameters=replace(table, values=start))
        found.append(minimise(nudged, hessian=False).objective)
    assert np.ptp(found) < 1e-4
    assert found[0] < 287.078 + OBJECTIVE  # SS3's


@pytest.mark.parametrize("name", MODELS)
def test_a_real_model_is_peeled_and_profiled_on_one_program(shared, name):
    def signature(model):
        lowered = lower(model)
        arrays, tree = jax.tree.flatten(lowered.inputs)
        return lowered.shape, tree, [(x.shape, x.dtype) for x in arrays]

    model = real_model(shared, name)
    base = signature(model)
    assert signature(model.peel(5)) == base
    assert signature(model.set({"SR_LN(R0)": 9.0})) == base


def assert_converts(model, folder):
    """The engine is a function of these alone, so the objective is the same too."""
    write_results(folder, native_files(model))
    converted = load(folder / "model.toml")
    before, after = lower(model), lower(converted)
    assert before.shape == after.shape
    assert before.parameters.names == after.parameters.names
    for name in ("values", "free", "lower", "upper"):
        np.testing.assert_array_equal(*(getattr(x.parameters, name) for x in (before, after)))
    jax.tree.map(np.testing.assert_array_equal, before.inputs, after.inputs)
    assert (model.benchmarks, model.forecast) == (converted.benchmarks, converted.forecast)
    assert model.ss3_labels.to_numpy().tolist() == converted.ss3_labels.to_numpy().tolist()


@pytest.mark.parametrize("name", MODELS)
def test_a_real_model_converts_without_loss(shared, tmp_path, name):
    assert_converts(real_model(shared, name), tmp_path / "native")


@pytest.mark.parametrize("name", CASES)
def test_a_case_converts_without_loss(recorded, tmp_path, name):
    assert_converts(recorded(name)[0], tmp_path / "native")
