import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sca import life_history as lh
from sca.cli import main

ROOT = Path(__file__).parents[2]
DATA, MODELS = ROOT / "data" / "paddlefish", ROOT / "models"
STUDY = """format = 1
m = 0.15
max_age = 30

[female]
growth = { linf = 1100, k = 0.2, t0 = -0.5, cv = 0.06, unit = "mm" }
weight = { a = 7e-9, b = 3.1, unit = "mm", gives = "kg" }
maturity = { midpoint = 900, slope = 0.03, unit = "mm" }

[limit]
f = 0.4
min_length = [900, 950]
"""


@pytest.fixture
def run(tmp_path, capsys):
    """Run a command, and give its summary, or its message if it refuses."""

    def call(*words, status=0):
        with pytest.raises(SystemExit) as ended:
            main([*map(str, words), "--out", str(tmp_path / "out")])
        errors = capsys.readouterr().err
        assert ended.value.code == status, errors
        assert (tmp_path / "out").exists() == (status == 0)
        return errors if status else json.loads((tmp_path / "out" / "summary.json").read_text())

    return call


@pytest.fixture
def write(tmp_path):
    def call(text, name="fish.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return call


def test_growth(run, tmp_path):
    summary = run("growth", DATA / "kentucky_mean_lengths.csv", "--by", "sex")
    rows = pd.read_csv(tmp_path / "out" / "parameters.csv", index_col="name")
    assert list(rows.index[:3]) == ["linf", "k", "t0"] and list(rows)[:2] == ["estimate", "se"]
    assert rows.at["female.linf", "estimate"] == approx(1298.5, abs=0.05)
    assert summary["unit"] == "mm" and summary["n"] == 17
    assert (tmp_path / "out" / "growth.png").read_bytes().startswith(b"\x89PNG")
    assert len(pd.read_csv(tmp_path / "out" / "comparison.csv")) == 6


def test_catch_curve(run, write):
    table = write("Age;Catch\n1;30\n2;80\n3;40\n4;20\n5;10\n")
    summary = run("catch-curve", table, "--first-age", 2)
    assert summary["regression"]["z"] == approx(np.log(2))
    assert summary["chapman_robson"]["survival"] == approx(110 / (150 + 110 - 1))
    assert summary["chapman_robson"]["z"] == approx(np.log(259 / 110))


def test_maturity_from_words(run, write):
    """Two ages fix the curve: a quarter and three quarters are mature."""
    words = ["Yes", "no", "no", "immature", "mature", "TRUE", "yes", "no", ""]
    rows = [f"{4 + 2 * (i > 3)},{word}" for i, word in enumerate(words)]
    summary = run("maturity", write("\n".join(["age,mature", *rows])), "--at-age")
    assert [summary["midpoint"], summary["slope"]] == approx([5, np.log(3)])
    assert "1 of 9 rows" in summary["warnings"][0]


def test_natural_mortality(run):
    summary = run("natural-mortality", "--maturity-age", 11)
    assert summary["m"]["jensen_maturity"] == summary["median"] == approx(0.15)


@pytest.mark.parametrize(
    ("words", "text", "message"),
    [
        ("growth", "age,length\n1,10\n2,-4\n", "fish.csv, line 3: length must be positive"),
        ("growth", "age,length\n1,10\n2,20\n3,30\n4,41\n", "fish.csv: these data have no finite"),
        ("growth", "sex,age,length\nf,1,10\nf,2,15\nTotal,3,25\n", "line 4: this row sums up"),
        ("growth", "age,size\n1,10\n", "no column 'length'"),
        ("growth", "age,length_mm,length_cm\n1,10,1\n", "more than one column"),
        ("growth --unit in", "age,length_cm\n1,10\n", "length_cm is not in in"),
        ("growth --by age", "age,length\n1,10\n", "two jobs"),
        ("maturity", "length,mature\n10,0\n20,1\n", "separate perfectly"),
        ("maturity", "length,mature,total\n10,0,4\n20,5,4\n", "line 3: mature is 5"),
        ("maturity", "length,mature\n10,no\n20,ripe\n", "line 3: mature must be 0 or 1"),
        ("catch-curve", "age,catch\n1,5\n2,\n", "line 3: catch is missing"),
        ("catch-curve", "age,catch\n1,5\n2,-1\n", "line 3: catch must be zero or more"),
    ],
)
def test_bad_tables(run, write, words, text, message):
    assert message in run(*words.split(), write(text), status=2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "line 1: the file must start"),
        ("max_age", "maxage", "line 3: maxage is not a known key; did you mean 'max_age'"),
        ("m = 0.15", 'm = 0.15\nunit = "ft"', "line 3: unit 'ft' does not fit"),
        ("m = 0.15", "m = -1", "line 2: m must be positive"),
        ("m = 0.15", "m = true", "line 2: m must be a number, not true"),
        ("k = 0.2", "k = [0.2, 0.3]", "line 6: female.growth.k must be a number, not a list"),
        ("midpoint = 900, ", "", "line 8: female.maturity lacks `midpoint`"),
        ("midpoint = 900, slope = 0.03", 'table = "none.csv"', "none.csv"),
        ("f = 0.4", 'f = "high"', "line 11: limit.f must be a number"),
        ("[900, 950]", "{ first = 0, last = 900, step = 1e-9 }", "line 12"),
    ],
)
def test_bad_studies(run, write, old, new, message):
    assert message in run("size-limit", write(STUDY.replace(old, new), "study.toml"), status=2)


def test_size_limit_with_settings(run, write, stock, tmp_path):
    file = write(STUDY, "study.toml")
    assert lh.load_stock(file) == stock
    summary = run("size-limit", file, "--set", "z=0.5", "--set", "target=0.4", "--set", "k=0.2")
    assert lh.per_recruit(stock, 0.35, summary["limit"])["spr"].item() == approx(0.4, abs=1e-6)
    assert summary["lower"] is None and len(list((tmp_path / "out").glob("*.png"))) == 2
    shutil.rmtree(tmp_path / "out")
    assert "did you mean" in run("size-limit", file, "--set", "max_ages=3", status=2)


def test_a_study_fits_its_curves_to_one_table_of_fish(write, random):
    age = random.integers(2, 20, 400)
    length = random.normal(1100 * (1 - np.exp(-0.2 * (age + 0.5))), 40)
    fish = pd.DataFrame({"sex": "F", "age": age, "length": length, "weight": 7e-6 * length**3.1})
    fish["mature"] = random.logistic(900, 30, 400) < length
    fish["eggs"] = 20 * fish["weight"]
    write(pd.concat([fish, fish.assign(sex="male", length=length / 2)]).to_csv(index=False))
    female = lh.load_stock(
        write(
            """format = 1\nm = 0.15\nmax_age = 30
            [female]
            growth = { table = "fish.csv", unit = "mm" }
            weight = { table = "fish.csv", unit = "mm", gives = "g" }
            maturity = { table = "fish.csv", unit = "mm" }
            fecundity = { table = "fish.csv", unit = "g" }""",
            "study.toml",
        )
    ).female
    assert [female.growth.linf, female.maturity.midpoint] == approx([1100, 900], rel=0.02)
    assert female.at_age("fecundity", 10) == approx(2e4 * 7e-9 * female.growth(10) ** 3.1)


@pytest.mark.slow
def test_the_bundled_examples(run):
    """Wilberg's base case gives 35.55 in, and Colvin's SPR is 0.22519 and 0.32457 at cf = 0.3."""
    assert run("size-limit", MODELS / "paddlefish_release.toml")["limit"] == approx(35.55, abs=0.01)
    roe = lh.per_recruit(lh.load_stock(MODELS / "paddlefish_roe.toml"), -np.log(0.7), [965, 1016])
    assert list(roe.table["spr"]) == approx([0.22519, 0.32457], abs=1e-4)
    summary = run("size-limit", MODELS / "paddlefish.toml")
    assert summary["lower"] < summary["limit"] < summary["safe"] < summary["upper"]
    assert summary["uncertain"] == ["M", "Z", "female growth", "female maturity"]


def test_plots_keep_a_users_text(stock):
    from sca import plots
    from sca.plots.style import image, offscreen

    fit = lh.fit_length_weight([1, 2, 3], [1, 8, 28])
    ax = plots.fitted_curve({r"$\bad$": fit, "_hidden": fit}, offscreen())
    assert len(ax.get_legend().get_texts()) == 2 and image(ax)
    grid = lh.per_recruit(stock, 0.4, [950, 900])
    assert list(grid.plot(offscreen(), show="spr").lines[0].get_ydata()) == sorted(
        grid.table["spr"]
    )
