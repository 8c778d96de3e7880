import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sca
from sca.cli import main
from sca.formats.native.writer import native_files
from sca.formats.results import write_results
from sca.model.checks import check
from tests.models import small

STURGEON = Path(__file__).parents[2] / "data" / "sturgeon"


def run(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, arguments)))
    return ended.value.code


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture
def model(tmp_path):
    return write_results(tmp_path / "model", native_files(check(small())))[0]


def test_fit_writes_the_results_of_the_edited_model(model, tmp_path, capsys):
    before = {path: path.read_bytes() for path in model.parent.iterdir()}
    out = tmp_path / "out"
    assert run("fit", model, "--set", "recruitment.steepness=0.6", "--save", "--out", out) == 0
    assert "Converged" in capsys.readouterr().out
    found, direct = summary(out), sca.fit(small().set(steepness=0.6))
    assert found["converged"] is True and found["objective"] == pytest.approx(direct.objective)
    assert sum(found["likelihood"].values()) == pytest.approx(found["objective"])
    assert {"max_gradient", "ssb0", "warnings", "seconds"} <= found.keys()
    assert {"ssb_msy", "msy", "f_msy", "f_spr", "f01"} <= found["reference_points"].keys()
    series = pd.read_csv(out / "timeseries.csv")
    assert list(series)[:7] == ["year", "ssb", "ssb_se", "recruits", "recruits_se", "f", "f_se"]
    parameters = pd.read_csv(out / "parameters.csv").set_index("name")
    assert parameters["se"].count() == 5
    assert parameters.loc["recruitment.curve.steepness", "estimate"] == 0.6
    assert sca.load_fit(out).objective == found["objective"]
    assert {path: path.read_bytes() for path in model.parent.iterdir()} == before


def test_a_fit_that_fails_is_written_marked_and_exits_with_3(model, tmp_path, capsys):
    assert run("fit", model, "--set", "log_r0=1000", "--save", "--out", tmp_path / "out") == 3
    found = summary(tmp_path / "out")
    assert found["converged"] is False and "not finite" in found["warnings"][0]
    assert "NOT CONVERGED" in capsys.readouterr().out
    assert not sca.load_fit(tmp_path / "out").converged


@pytest.mark.parametrize("command", ["fit", "evaluate", "convert"])
@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("model.toml", "max_age", "maxage", "line 4: maxage is not a known key"),
        ("model.toml", '"ages.csv"\n', '"ages.c', "not valid TOML"),
        ("model.toml", '"none"', '"nil"', "growth cannot be 'nil'"),
        ("catch.csv", "trawl,100.0", "trawl,many", "line 2: catch 'many' is not a number"),
        ("catch.csv", "trawl,100.0", "trawl,-100", "line 2: catch -100 is negative"),
        ("index.csv", "2002,longline", "2002,seine", "line 3: the model has no fleet 'seine'"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(
    model, tmp_path, capsys, command, file, old, new, message
):
    path = model.parent / file
    path.write_text(path.read_text().replace(old, new, 1))
    assert run(command, model, "--out", tmp_path / "out") == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert said.startswith(f"error: {path}, line ") and message in said
    assert not (tmp_path / "out").exists()


def test_convert_and_example_do_not_write_over_a_model(model, capsys):
    assert run("convert", model, "--set", "max_f=2", "--out", model.parent) == 2
    assert run("example", "sturgeon", "--out", model.parent) == 2
    assert capsys.readouterr().err.count("would replace") == 2
    assert sca.load(model).fishing.max_f == 3


def test_a_converted_model_has_the_same_objective(model, tmp_path):
    assert run("convert", model, "--out", tmp_path / "again") == 0
    assert run("evaluate", tmp_path / "again" / "model.toml", "--out", tmp_path / "out") == 0
    assert summary(tmp_path / "out")["objective"] == sca.evaluate(small()).objective


def test_the_example_is_copied_whole_and_says_what_it_is(tmp_path, capsys):
    assert run("example", "sturgeon", "--out", tmp_path) == 0
    model = sca.load(tmp_path / "model.toml")
    assert "reconstruction" in model.name and "../" not in (tmp_path / "model.toml").read_text()
    published = pd.read_csv(STURGEON / "table4_cpue.csv")
    assert list(model.data.index["value"]) == list(published["standardized"])
    assert run("example", "sturgen") == 2 and "did you mean 'sturgeon'" in capsys.readouterr().err


@pytest.mark.slow
def test_the_example_comes_from_its_script_and_is_near_the_published_stock(tmp_path):
    shutil.copytree(STURGEON, tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("*.csv"):
        if not path.name.startswith("table"):
            path.unlink()
    runpy.run_path(str(tmp_path / "reconstruct.py"), run_name="__main__")
    for path in STURGEON.glob("*.csv"):
        assert (tmp_path / path.name).read_text() == path.read_text()
    fit = sca.fit(sca.load(sca.example("sturgeon")), hessian=False)
    assert fit.converged and fit.ssb0 == pytest.approx(347, rel=0.02)
    assert fit.timeseries.set_index("year")["ssb"][2020] == pytest.approx(169, rel=0.05)


@pytest.mark.slow
def test_the_sturgeon_assessment_gives_table_5_from_its_own_files_and_converted(shared, tmp_path):
    folder, par = shared / "ss3/models/sturgeon", shared / "ss3/reference/sturgeon/ss3.par"
    males = ["--set", "male.maturity.midpoint=160", "--set", "male.maturity.slope=0.15"]
    assert run("convert", folder, "--par", par, *males, "--out", tmp_path) == 0
    converted = sca.evaluate(sca.load(tmp_path / "model.toml"))
    original = sca.evaluate(
        sca.load(folder, par).set({"male.maturity": {"midpoint": 160, "slope": 0.15}})
    )
    assert converted.objective == pytest.approx(original.objective, abs=1e-8)
    assert original.objective == pytest.approx(518.052, abs=1e-3)

    table = pd.read_csv(STURGEON / "table5_timeseries.csv").set_index("year")
    years = table.loc[1880:]
    series = converted.timeseries.set_index("year").loc[years.index]
    assert converted.ssb0 == pytest.approx(table["ssb_t"][1879], abs=1)
    np.testing.assert_allclose(series["ssb"], years["ssb_t"], atol=1)
    np.testing.assert_allclose(series["f"], years["summary_f"], atol=0.01)
    f = converted.by_fleet.pivot(index="year", columns="fleet", values="f").loc[years.index]
    np.testing.assert_allclose(f["Fishery"] + f["Historical_pre2007"], years["f_river"], atol=0.01)
    np.testing.assert_allclose(f["Historical_BayofFundy"], years["f_fundy"], atol=0.01)
    spawners = converted.spawners("start_of_year").set_index("year").loc[table.index]
    published = table[["spawners_female", "spawners_male", "spawners_both"]]
    np.testing.assert_allclose(1000 * spawners[["female", "male", "total"]], published, atol=2)
