"""The spawning run, against the ordinary model and against plain NumPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sca
from sca.advice.problem import stock_problem
from sca.formats.native.writer import native_files
from sca.formats.results import write_results
from sca.model.checks import check
from tests.advice.stocks import advise
from tests.engine.test_conservation import structured
from tests.models import AGES, STEEPNESS, YEARS, M, small
from tests.spawning_run import river as by_hand
from tests.spawning_run.river import RUN, evaluated, objective_of, recoveries, river

ROUGH = 1e-5  # the engine's normal integral is good to 1e-7 of the whole, not of a tail
chance = st.floats(0, 1)


def test_with_every_fish_spawning_every_year_it_is_the_ordinary_model():
    run = small().set({"spawning_run.spawning_probability": 1})
    assert objective_of(run) == pytest.approx(objective_of(small()), rel=0, abs=1e-8)
    assert abs(objective_of(run.set(spawning_probability=0.5)) - objective_of(small())) > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("spawners", "probability"), [("run", 1.0), ("mature", 0.3)])
def test_so_it_is_with_areas_seasons_platoons_tags_and_changing_biology(spawners, probability):
    model = replace(structured(), sex_change=None, recoveries=recoveries(), spawning_month=7.0)
    model = replace(model, data=replace(small().data, catch=model.data.catch)).set(
        {
            "recruitment.settlements": {x: {"area": x, "age": 1} for x in model.areas},
            "biology.female.growth.k.blocks": {"2008-2012": 0.2},
            "biology.female.maturity.midpoint.blocks": {"2010-2014": 55.0},  # maturity falls
            "longline.index.measures": "spawning_numbers",
        }
    )
    run = sca.SpawningRun(spawning_probability=probability, spawners=spawners)
    assert objective_of(replace(model, spawning_run=run)) == pytest.approx(
        objective_of(model), rel=0, abs=1e-8
    )


def test_states_escapement_and_the_runs_catch_are_as_worked_out_by_hand():
    found = evaluated(river())
    years = found["past"].years
    numbers, ssb, caught = by_hand.history(np.array(years.mortality.f[:, 0]))
    # The trawl's F is taken from the engine; the longline's must give its observed catch.
    assert_allclose(years.numbers.reshape(numbers.shape), numbers, rtol=ROUGH, atol=1e-3)
    assert_allclose(years.ssb, ssb, rtol=ROUGH)
    landed = caught.sum(1) @ by_hand.WEIGHT
    assert_allclose(landed, small().data.catch.query("fleet == 'longline'")["catch"], rtol=ROUGH)
    lengths = caught[1::2] / caught[1::2].sum((1, 2), keepdims=True)
    assert_allclose(found["predictions"]["lengths"].expected[1::2], lengths, atol=ROUGH)
    q = found["predictions"]["index"].expected / (landed / years.mortality.f[:, 0, 1])
    assert_allclose(q, q[0], rtol=ROUGH)


def test_tagged_spawners_return_by_the_same_transitions():
    found = evaluated(river())
    f, right = np.array(found["past"].years.mortality.f[:, 0]), np.zeros((3, len(YEARS)))
    for chances, (year, sex, age) in zip(right, by_hand.RELEASES, strict=True):
        tags = np.zeros((2, 4, len(AGES)))
        tags[int(sex == "male"), RUN, -1 if np.isnan(age) else age] = 1
        for y in range(year - YEARS[0], len(YEARS)):
            trawl, longline = by_hand.rates(f[y])
            if sex == "both":  # unknown fish feel the full F of the fleet that finds them
                trawl, longline = 0, f[y, 1] * (longline > 0)
            z = M + trawl + longline
            chances[y] = np.sum(tags * longline / z * -np.expm1(-z))
            tags = by_hand.a_year_on(tags * np.exp(-z)) * by_hand.RETENTION
    assert_allclose(found["tags"].recaptured, right[:, 2008 - YEARS[0] :], rtol=ROUGH)


@given(chances=st.tuples(chance, chance, chance, chance), midpoint=st.floats(25, 45))
def test_fish_and_tags_are_conserved(chances, midpoint):
    names = ("spawning_probability", "after_years.1", "after_years.2", "male.spawning_probability")
    changes = {f"spawning_run.{name}": x for name, x in zip(names, chances, strict=True)}
    found = evaluated(river().set(changes | {"biology.male.maturity.midpoint": midpoint}))
    years, tags = found["past"].years, np.array(found["tags"])
    start, later = (np.sum(x, (1, 2, 3)) for x in (years.numbers[:, 0], years.following.numbers))
    caught = np.sum(years.catch.dead_numbers, (1, 2))
    died = M * np.sum(years.numbers * years.mortality.exposure, (1, 2, 3, 4))
    assert_allclose(start + years.recruited.recruits, caught + died + later, rtol=1e-12)
    assert_allclose(tags[:3].sum((0, 2)) + tags[3, :, -1], 1, rtol=1e-12)
    assert min(years.numbers.min(), tags.min()) >= 0


@pytest.mark.slow
def test_an_index_of_spawners_may_be_confined_to_the_run():
    model = river().set({"longline.index.measures": "spawning_numbers"})
    found = evaluated(replace(model, recoveries=None))
    f = np.array(found["past"].years.mortality.f[:, 0])
    numbers = by_hand.history(f)[0]
    trawl, longline = np.array([by_hand.rates(x) for x in f]).swapaxes(0, 1)
    escaped = (numbers * np.exp(-(M + trawl) / 2 - longline))[:, :, RUN].sum((1, 2))
    q = found["predictions"]["index"].expected / escaped
    assert_allclose(q, q[0], rtol=ROUGH)


@pytest.mark.slow
def test_reference_points_forecasts_and_tables_know_of_the_run():
    mix = {"trawl": 0.25, "longline": 0.75}
    changes = {f"forecast.fleets.{name}": {"relative_f": [x]} for name, x in mix.items()}
    changes |= {"benchmarks.relative_f_as_forecast": True, "forecast.f": "f_msy"}
    advice = advise(changes | {"forecast.years": 200}, model=river(), errors=False)

    def equilibrium(total):
        f = tuple(total * x for x in mix.values())
        output, unfished = (by_hand.one_year(by_hand.per_recruit(x), x)[0] for x in (f, (0.0, 0.0)))
        gain = (4 * STEEPNESS - (1 - STEEPNESS) * unfished / output) / (5 * STEEPNESS - 1)
        return np.exp(by_hand.LOG_R0) * gain * np.array([output, *by_hand.per_recruit(f).ravel()])

    points = advice.reference_points()
    for name in ("unfished", "msy", "spr_40"):
        assert points.ssb[name] == pytest.approx(equilibrium(points.f[name])[0], rel=ROUGH)
    end = advice.timeseries.iloc[-1]
    assert_allclose([end.ssb, end.catch], points.loc["msy", ["ssb", "catch"]], rtol=1e-7)

    run = advice.spawning_run.query("year == 2220")
    numbers = equilibrium(points.f["msy"])[1:].reshape(2, 4, -1)
    assert_allclose(run["run"], numbers[:, RUN].sum(1), rtol=ROUGH)
    assert_allclose(run["interval"], [1 + 0.9 + 0.9 * 0.7 / 0.6, 1 + 0.5 / 0.8])
    assert advice.status().estimate["spawning_interval_male"] == pytest.approx(1.625)
    unfished = np.exp(by_hand.LOG_R0 - M / 2) * by_hand.per_recruit().sum(1) * by_hand.MATURITY
    assert_allclose(advice.spawners().loc[0, ["female", "male"]], unfished.sum(1), rtol=ROUGH)


DEVIATIONS = {"first_year": 2005, "last_year": 2010, "sd": 0.3}
CHANCE = "spawning_run.spawning_probability"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({CHANCE: 1.2}, "must be from 0 to 1, not 1.2"),
        ({"spawning_run.male.after_years.1": -0.1}, "must be from 0 to 1, not -0.1"),
        ({f"{CHANCE}.bounds": [0, 2]}, "needs `bounds` within"),
        ({CHANCE: {"start": 0.5}}, "needs `bounds` within"),
        ({f"{CHANCE}.blocks": {"2005-2010": 1.5}}, "blocks.2005-2010 is 1.5"),
        ({f"{CHANCE}.blocks": {"2005": 0.9}, f"{CHANCE}.block_effect": "add"}, "replace"),
        ({f"{CHANCE}.trend": {"final": 3, "midpoint": 2010, "width": 2}}, "final is 3"),
        ({f"{CHANCE}.deviations": DEVIATIONS}, "bounded"),
        ({f"{CHANCE}.offset_from": "after_years.1"}, "is an offset"),
        ({CHANCE: "biology.male.maturity.midpoint"}, "midpoint is 40"),
        ({CHANCE: "nothing"}, "which is no parameter"),
        ({"spawning_run.after_years.4": 0.5}, "with no gap"),
        ({"spawning_run.fleets": ["longlin"]}, "did you mean 'longline'"),
        ({"spawning_run.fleets": []}, "none of its `fleets` takes fish"),
        ({"spawning_month": 1}, "at the start of a season"),
        ({"biology.male.maturity": "none"}, "needs the share that is mature"),
        ({"sex_change": {"midpoint": 5, "sd": 2, "maximum": 0.3}}, "cannot be used with sex_"),
    ],
)
def test_what_cannot_be_a_run_is_refused(change, message):
    with pytest.raises(sca.InputError, match=message):
        check(river().set(change))


@pytest.mark.slow
def test_a_chance_that_changes_over_time_is_that_of_spawning_in_its_own_year():
    usual = evaluated(river())["past"].years
    years = evaluated(river().set({f"{CHANCE}.blocks": {"2010": 0.0}}))["past"].years
    run = pd.Series(np.sum(years.numbers - usual.numbers, -1)[:, 0, 0, RUN], YEARS)
    resting = np.sum(usual.survivors[2009 - YEARS[0], 0, 2])
    assert_allclose(run[:9], 0, atol=1e-9)
    assert run[2010] == pytest.approx(-0.6 * resting)


def test_a_run_survives_conversion(tmp_path):
    write_results(tmp_path, native_files(check(river())))
    assert sca.load(tmp_path / "model.toml").spawning_run == check(river()).spawning_run
    assert CHANCE in stock_problem(river()).parameters.names
