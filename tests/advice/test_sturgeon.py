"""The published Saint John River assessment, at SS3's estimates from the authors' files."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import sca
from tests.advice.stocks import advise

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sca.errors.InputWarning")]

PUBLISHED = Path(__file__).parents[2] / "data" / "sturgeon"
MALES = {"biology.male.maturity": {"midpoint": 160.0, "slope": 0.15}}
FISH = 1000


def published(name, index):
    return pd.read_csv(PUBLISHED / f"{name}.csv", index_col=index)


def assessed(shared, name, changes=MALES):
    folder = shared / "ss3"
    model = sca.load(folder / "models" / name, par=folder / "reference" / name / "ss3.par")
    return advise(changes, model=model, errors=False)


@pytest.fixture(scope="module")
def reference(shared):
    return assessed(shared, "sturgeon")


def test_table_5(reference):
    table = published("table5_timeseries", "year")
    series = reference.timeseries.set_index("year").loc[table.index[1:]]
    assert reference.ssb0 == approx(table["ssb_t"].iloc[0], abs=1)
    assert list(series["ssb"]) == approx(list(table["ssb_t"].iloc[1:]), abs=1)
    assert list(series["f"]) == approx(list(table["summary_f"].iloc[1:]), abs=0.01)
    spawners = FISH * reference.spawners("start_of_year").set_index("year").loc[table.index]
    for ours, theirs in (("female", "female"), ("male", "male"), ("total", "both")):
        assert list(spawners[ours]) == approx(list(table[f"spawners_{theirs}"]), abs=2)


def test_table_8(reference):
    row, series = published("table8_status", "scenario").loc["reference"], reference.timeseries
    series, status = series.set_index("year"), reference.status()["estimate"]
    biomasses = [reference.ssb0, reference.summary["ssb_msy"], *series["ssb"][[2020, 2030]]]
    assert biomasses == approx(list(row[["ssb0", "ssb_msy", "ssb_2020", "ssb_2030"]]), abs=1)
    f = [status["f_benchmark"], series["f"][2030]]
    assert f == approx(list(row[["f_benchmark", "f_2030"]]), abs=0.001)
    ratios = [status["ssb_over_ssb_msy"], series["ssb_over_ssb_msy"][2030]]
    assert ratios == approx(list(row[["ssb_2020_over_msy", "ssb_2030_over_msy"]]), abs=0.01)


def test_table_b1(reference):
    row = published("tableB1_spawners", "scenario").loc["reference"]
    status = reference.status(generation_time=43, maturity_at="start_of_year")["estimate"]
    for ours, theirs in (("female", "female"), ("male", "male"), ("total", "both")):
        counts = FISH * status[[f"spawners_{ours}", f"spawners_{ours}_1891"]]
        assert list(counts) == approx(list(row[[f"{theirs}_2020", f"{theirs}_1891"]]), abs=2)
        assert status[f"three_generations_{ours}"] == approx(row[f"{theirs}_ratio"], abs=0.01)


def test_the_real_quota_by_sex(reference):
    table = reference.forecast(10, catch={"Fishery": {"female": 0.175, "male": 0.175}})
    assert [*table["catch.Fishery.female"], *table["catch.Fishery.male"]] == approx([0.175] * 20)
    # The authors tuned their 300 fish a year to take about 175 females.
    assert list(reference.forecast()["catch.Fishery.female"]) == approx([0.175] * 10, abs=0.005)


@pytest.mark.parametrize(
    ("name", "scenario"),
    [
        ("sturgeon", "reference"),
        ("sturgeon_dome", "dome"),
        ("sturgeon_separate_sexes", "separate_sex_fleets"),
    ],
)
def test_reference_points(shared, name, scenario):
    wanted = pd.read_csv(shared / "sturgeon/calculated/reference_points.csv", index_col="scenario")
    advice = assessed(shared, name, MALES if name == "sturgeon" else {})
    f = advice.reference_points(spr=[0.2, 0.3, 0.4, 0.5, 0.6])["f"]
    found = f[["f01", *(f"spr_{x}" for x in range(20, 70, 10))]]
    assert list(found) == approx(list(wanted.loc[scenario]), rel=0.01)
    assert advice.spawners()["male"].isna().all() == (name != "sturgeon")
