"""Faults of movement, areas and tags are named with their file and line, in either format."""

import numpy as np
import pytest

import sca
from sca.engine.dynamics.transitions import movement
from sca.engine.lowering import lower
from sca.formats.examples import example_files
from sca.model.checks import check
from tests.ss3.cases import CASES
from tests.ss3.conftest import Folder

TWICE = (
    'source = "inshore"\ndestination = "offshore"\nseason = 1\nages = [1, 6]\nyoung = 0\nold = 0'
)


@pytest.fixture
def native(tmp_path):
    for name, text in example_files("two_areas").items():
        (tmp_path / name).write_text(text)
    return Folder(tmp_path)


def assert_refused(folder, name, pattern, new, cause):
    line = folder.edit(name, pattern, new)
    with pytest.raises(sca.InputError, match=rf"{name}, line {line}: .*{cause}"):
        sca.load(folder.path)


@pytest.mark.parametrize(
    "fault",
    [
        ("model.toml", r'^destination = "offshore"', 'destination = "deep"', "no such area"),
        ("model.toml", r"^\[fleets.nets", rf"[movement.again]\n{TWICE}\n\g<0>", "its fish twice"),
        ("model.toml", r"^old = \{.*", "old = 800", "would not conserve"),
        ("model.toml", r'^area = "offshore"', 'area = "ofshore"', "no such area.*'offshore'"),
        ("recaptures.csv", r"^offshore_2012,2012,2", "offshore_2012,2012,1", "before its release"),
    ],
)
def test_in_native_files(native, fault):
    assert_refused(native, *fault)


@pytest.mark.filterwarnings("ignore::sca.InputWarning")
@pytest.mark.parametrize(
    "fault",
    [
        ("control.ss", r"^2 1 2 1 1 4$", "2 1 2 3 1 4", "there is no area 3"),
        ("control.ss", r"^(-2000 2000) -1 (.* 1 1)$", r"\1 800 \2", "would not conserve"),
        ("data.ss", r"^1 -1 2 2 0 longline", "1 -1 3 2 0 longline", "there is no area 3"),
        ("data.ss", r"^1 2003 1 1 9$", "1 2002 2 1 9", "before their release"),
    ],
)
def test_in_ss3_files(tmp_path, fault):
    assert_refused(Folder(CASES["areas"].write(tmp_path)), *fault)


def test_a_movement_that_ss3_passes_over_is_warned_of(tmp_path):
    folder = Folder(CASES["areas"].write(tmp_path))
    line = folder.edit("control.ss", r"^2 2 2 1 2 6$", "2 1 2 1 2 6")
    folder.read()
    assert any(f"line {line}: a movement is listed twice" in x for x in folder.warnings)


def test_an_empty_cell_of_a_wide_table_is_warned_of(native):
    line = native.edit("lengths.csv", r"^(2010,4,nets,\d+,\d+,\d+,\d+),\d+", r"\1,")
    with pytest.warns(sca.InputWarning, match=f"lengths.csv, line {line}: the empty cell under 30"):
        sca.load(native.path)


def test_a_movement_is_of_every_pattern_and_has_its_own_first_age():
    model = sca.load(sca.example("two_areas"))
    own = vars(model.biology["female"])
    patterns = {x: sca.Biology(**own | {"sex": "female", "pattern": x}) for x in ("fast", "slow")}
    with pytest.raises(sca.InputError, match=r"settlements.inshore.pattern must be given"):
        check(model.set(biology=patterns))
    changes = {"biology": patterns, "settlements": {}, "back.season": 1, "back.first_age": 3}
    lowered = lower(check(model.set(changes)))
    chance = movement(lowered.parameters.values, lowered.inputs)[0, 0]
    # Log odds of zero, in half a year, are one to two.
    np.testing.assert_allclose(chance[0, 1], np.full((2, 11), 1 / 3))
    np.testing.assert_allclose(chance[1, 0], np.tile((np.arange(11) >= 3) / 3, (2, 1)))
    np.testing.assert_allclose(chance.sum(1), 1)
