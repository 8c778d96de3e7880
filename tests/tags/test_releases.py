"""Releases by area, age and time, as Stock Synthesis has them."""

import json
import math
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sca
from sca._runtime.programs import program
from sca.advice.problem import stock_problem
from sca.engine.expected.recaptures import expected_recaptures, tagging_fates
from sca.engine.lowering import lower
from sca.engine.objective import evaluation, objective, population
from sca.inference.objective import CompiledObjective, prepared
from sca.model.checks import check
from sca.results.details.tags import recaptures
from tests.models import small


def evaluated(function, model):
    problem = stock_problem(model)
    return program(function, problem.shape)(problem.parameters.values, prepared(problem))


def with_releases(model, releases):
    seen = pd.DataFrame({"release": ["0"], "year": 2015, "fleet": "trawl", "count": 1.0})
    tagging = sca.Tagging(
        releases={str(number): release for number, release in enumerate(releases)},
        recaptures=seen,
        reporting={"trawl": sca.TagReporting(), "longline": sca.TagReporting(rate=0.0, decay=-0.1)},
        max_periods=6,
    )
    return replace(model, tagging=tagging)


def _fates(shape, values, arrays):
    inputs = (shape, arrays, arrays.tagging, population(shape, values, arrays))
    return tagging_fates(*inputs), expected_recaptures(*inputs)


def test_tags_are_conserved_through_ageing_the_plus_group_and_movement():
    routes = {"out": ("north", "south"), "back": ("south", "north")}
    model = replace(
        small(),
        areas=("north", "south"),
        seasons=(3.0, 9.0),
        fleets={
            name: replace(fleet, area=area)
            for (name, fleet), area in zip(small().fleets.items(), ("north", "south"), strict=True)
        },
        movement={
            name: sca.Movement(source=a, destination=b, young=-1.0, old=0.5, ages=(1, 8), season=2)
            for name, (a, b) in routes.items()
        },
    )
    releases = [
        sca.Release(year=2005, season=2, age=2, area="north", number=100, chronic_loss=-2.0),
        sca.Release(year=2010, age=11, area="south", sex="male", number=100, initial_loss=0.0),
    ]
    model = with_releases(model, releases)
    fates, expected = evaluated(_fates, model)
    landed, dead, shed, left = map(np.asarray, fates)
    gone = np.cumsum((landed.sum(-1) + dead + shed).reshape(-1, 2), axis=0)
    out = np.arange(len(gone))[:, None] >= [1, 10]  # seasons from the start of 2005
    assert_allclose(gone + left.reshape(-1, 2), out, atol=1e-12)
    assert min(dead.min(), shed.min()) >= 0
    assert landed[5, 0, 1, 0] == 0 < landed[6, 0, 1, 0]  # the trawlers wait for southern tags
    by_trawl = 50 * landed[..., 1, 0].sum() / (1 + np.exp(-7))  # half were lost at once
    assert np.sum(expected[1, :, 0]) == pytest.approx(by_trawl)

    lowered = lower(check(model))
    found = SimpleNamespace(recaptures=np.asarray(expected), v=lowered.parameters.values)
    seen = recaptures(lowered.structure.layout, lowered.inputs, found).query("observed > 0")
    # The recapture of 2015 is pooled into the sixth season after that of the release.
    assert seen[["recovery_year", "season", "fleet"]].values.tolist() == [[2008, 2, "trawl"]]


def _tag_terms(shape, values, arrays):
    terms = evaluation(shape, values, arrays).terms
    return {name: terms[name].sum() for name in ("tag_composition", "tag_total")}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sca.InputWarning")
def test_the_likelihood_is_that_of_ss3(shared):
    answers = shared / "ss3" / "reference" / "tagging_mirrored_sel"
    model = sca.load(shared / "ss3" / "models" / answers.name, par=answers / "ss3.par")
    right = json.loads((answers / "expected.json").read_text())["likelihood"]
    for name, ours in evaluated(_tag_terms, model).items():
        assert ours == pytest.approx(right[name], rel=2e-6)  # SS3 prints six digits


def problem_with(count):
    releases = [sca.Release(year=2001 + i % 14, age=i % 13, number=50) for i in range(count)]
    return stock_problem(with_releases(small(), releases))


@pytest.mark.slow
def test_memory_grows_in_proportion_to_the_releases():
    def largest(count):
        """The most numbers in any array of the gradient's program."""
        problem = problem_with(count)
        gradient = jax.grad(partial(objective, problem.shape))
        text = str(jax.make_jaxpr(gradient)(problem.parameters.values, problem.arrays))
        return max(math.prod(map(int, x.split(","))) for x in re.findall(r"f64\[([\d,]+)\]", text))

    assert largest(500) == 5 * largest(100)


def gradient_with(count):
    problem = problem_with(count)
    assert np.isfinite(
        CompiledObjective(problem)(problem.parameters.values[problem.parameters.free])[0]
    )


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the unit of peak memory differs elsewhere")
def test_five_hundred_releases_need_little_memory():
    if sys.platform != "linux":
        pytest.skip("it reads the peak memory from /proc")
    # Not `ru_maxrss`, which starts from the peak of the process that runs the tests.
    code = (
        "import tests.tags.test_releases as t; t.gradient_with(500); "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, check=True)
    assert int(run.stdout) < 2_000_000  # kB


def test_a_recapture_before_its_release_is_refused():
    with pytest.raises(sca.InputError, match=r"line 1: .* before its release"):
        stock_problem(with_releases(small(), [sca.Release(year=2016, age=2, number=10)]))
