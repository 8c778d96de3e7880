"""Real models and their parameter files, and the forms that files come in."""

import warnings

import pandas as pd
import pytest

from sca.components.parameter import Parameter
from sca.errors import InputError
from sca.formats.ss3 import input_files, read_ss3
from sca.formats.ss3.answer import read_answer
from sca.model.parameters import parameters
from tests.ss3.conftest import MODELS, estimated
from tests.ss3.writer import p, survey, trawl

# Lines whose value is a code, or that SS3 overwrites or never reads, are no parameters here.
NOT_PARAMETERS = ("AgeSel_P", "SizeSel_P", "Spline_Code", "F_fleet_", "Q_base")


def labelled(model):
    return dict(zip(model.ss3_labels["ss3_label"], model.ss3_labels["name"], strict=True))


@pytest.mark.parametrize("name", MODELS)
def test_labels_values_and_what_is_estimated_are_ss3s(shared, name):
    reference = shared / "ss3" / "reference" / name
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = read_ss3(shared / "ss3" / "models" / name, reference / "ss3.par")
    printed = read_answer(reference)
    paths, found = labelled(model), dict(parameters(model))
    assert set(paths) <= set(printed.parameters)
    assert estimated(model) == set(printed.estimated)
    for label, value in printed.parameters.items():
        if label not in paths:
            assert any(part in label for part in NOT_PARAMETERS)
        elif isinstance(held := found.get(paths[label]), Parameter):
            assert held.number == pytest.approx(value, rel=1e-4, abs=1e-6), label


def same(one, other):
    assert dict(parameters(one)) == dict(parameters(other))
    for table in ("catch", "index", "lengths", "ages"):
        pd.testing.assert_frame_equal(one.data.table(table), other.data.table(table))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\t").encode("utf-8-sig"),
        lambda text: text.replace("\n", "#Île-d'Orléans 1 2\n").encode("cp1252"),
        lambda text: text.replace(" ", " \u00a0").encode("utf-16"),
        lambda text: text.rstrip().encode(),
    ],
)
def test_files_read_however_they_were_saved(written, save):
    folder = written()
    plain = folder.read()
    for file in folder.path.iterdir():
        file.write_bytes(save(file.read_text()))
    same(folder.read(), plain)
    assert not folder.warnings


def test_line_ends_mean_nothing(written):
    folder = written()
    plain = folder.read()
    for file in folder.path.iterdir():
        file.write_text(" ".join(file.read_text().split("\n")[1:]))
    joined = folder.read()
    assert dict(parameters(joined)) == dict(parameters(plain))
    assert joined.data.ages["sample"].nunique() == plain.data.ages["sample"].nunique() == 12


def test_file_names_in_another_case(written):
    folder = written()
    for file in list(folder.path.iterdir()):
        file.rename(file.with_name(file.name.upper()))
    assert folder.read().years == (2001, 2012)
    assert sorted(input_files(folder.path)) == sorted(folder.path.iterdir())


def test_fleet_names_with_dots_and_accents(written):
    model = written(fleets=[trawl(), survey("relevé.2")]).read()
    assert labelled(model)["LnQ_base_relevé.2(2)"] == "fleets.relevé_2.index.log_q"


@pytest.mark.parametrize("ending", ["3.30", "0 0\n3.30", "0 0 123\n3.30", "0 0 -1 0 3.3"])
def test_starters_of_every_version(written, ending):
    folder = written()
    folder.edit("starter.ss", r"^0 0 -1\n0\n3.30", ending)
    assert folder.read().summary_age == 1


def test_the_starter_chooses_the_starting_values(written, recorded):
    fitted, answers = recorded("quarters")
    folder = written("quarters")
    folder.edit("starter.ss", r"^0 0 1 0 0 0$", "1 0 1 0 0 0")
    assert folder.read().recruitment.curve.log_r0.start == 7.5
    assert any("no ss3.par or ss.par" in warning for warning in folder.warnings)
    (folder.path / "SS.PAR").write_text(" ".join(map(repr, answers["par"])))
    assert folder.read().recruitment.curve.log_r0 == fitted.recruitment.curve.log_r0


def test_a_phase_past_the_last_is_fixed_but_keeps_its_soft_bounds(written):
    fleet = trawl(length_lines=(p(38, (20, 60), 3), p(12, (1, 30), 2)))
    curve = written(fleets=[fleet], last_phase=2).read().fleets["trawl"].length_selectivity
    assert (curve.midpoint.value, curve.midpoint.soft_bounds) == (38, True)
    assert (curve.width.start, curve.width.soft_bounds) == (12, True)


def test_a_forecast_of_no_years(written):
    model = written(forecast="1 0 1").read()
    assert model.forecast.years == 0
    assert model.recruitment.deviations.last_year == 2012


@pytest.mark.parametrize(
    ("label", "value", "edit"),
    [
        ("SR_BH_steep", 0.6, {"curve_lines": (0.6, 0.5, 0, 0)}),
        ("SR_autocorr", 0.3, {"curve_lines": (0.75, 0.5, 0, 0.3)}),
        ("NatM_uniform_Fem_GP_1", 0.2, {"female_m": (0.2,)}),
        ("NatM_uniform_Mal_GP_1", 0.4, {"male_m": (0.4,)}),
    ],
)
def test_setting_a_label_is_editing_the_control_file(written, label, value, edit):
    def numbers(model):
        return {name: getattr(held, "number", held) for name, held in parameters(model)}

    changed = written(male_m=(0,)).read().set({label: value})
    assert numbers(changed) == numbers(written(**{"male_m": (0,)} | edit).read())


def test_a_code_given_for_a_label_is_read_as_a_code(written):
    def dome(end):
        return [trawl(length="24 0 3 0", length_lines=(45, -2, 5, 6, -3, end, -4, 0, 0, 1, 1))]

    label, more = "Size_DblN_end_logit_trawl(1)", {"max_f": 2.5}
    for before, after in ((0.5, -999), (-999, 0.5)):
        changed = written(fleets=dome(before)).read(changes={label: after} | more)
        edited = written(fleets=dome(after)).read()
        assert changed.fleets == edited.fleets
        assert changed.fishing.max_f == 2.5
        # So it is in a model that has been read, which keeps its other changes.
        mine = {"steepness": 0.9, "trawl.female.peak": 50.0}
        later = written(fleets=dome(before)).read().set(mine).set({label: after} | more)
        assert (later.fleets, later.fishing) == (edited.set(mine).fleets, changed.fishing)
        assert later.recruitment == edited.set(mine).recruitment
        assert (
            later.set({label: before}).fleets
            == written(fleets=dome(before)).read().set(mine).fleets
        )
    with pytest.raises(InputError, match="SS3's codes go with its own files and labels"):
        edited.set({"trawl.length_selectivity.female.end": -999})


def test_a_zero_is_a_code_only_where_ss3_takes_it_so(written):
    model = written().read().set({"SR_regime.density": {"slope": 0.1}})
    changed = model.set({"NatM_uniform_Mal_GP_1": 0, "SR_regime": 0})
    assert changed.biology == written(male_m=(0,)).read().biology
    assert changed.recruitment.regime.density is not None


@pytest.mark.parametrize(("years", "said"), [("-5 0", True), ("0 2012", False)])
def test_unused_benchmark_years_of_a_changing_curve_are_warned_of(written, years, said):
    folder = written(
        curve_lines=(p(0.75, block=(1, 2)), 0.5, 0, 0),
        curve_changes=(0.6, 0.9),
        benchmark_years=f"0 0 0 0 -2 0 0 0 {years} 1",
    )
    folder.read()
    found = [x for x in folder.warnings if "stock_recruit_years" in x]
    assert len(found) == said and all("forecast.ss, line " in x for x in found)


def test_a_spread_that_ss3_would_take_from_another_settlement_is_warned_of(written):
    for old, expected in ((0.1, 0), (0.09, 1)):
        folder = written(
            "mean_growth", male_growth=(19, 58, p(0.3, (0, 1), block=(1, 0)), 0.1, old)
        )
        folder.read()
        assert sum("spread of length at age of the last" in x for x in folder.warnings) == expected
