import json
import re
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sca
from sca.cli import main
from sca.engine.dynamics import tags

pytestmark = pytest.mark.filterwarnings("ignore::sca.InputWarning")

PUBLISHED = Path(__file__).parents[2] / "data" / "sturgeon"
STURGEON = PUBLISHED / "tableA1_tags.csv"


def estimates(fit):
    return fit.parameters.set_index("name")


@pytest.mark.parametrize(("survival", "objective"), [("printed", 2298.9614), ("lagged", 2294.7784)])
def test_the_command_gives_the_objective(tmp_path, survival, objective):
    flags = ["--natural-mortality", "0.06", "--survival", survival, "--out", str(tmp_path)]
    with pytest.raises(SystemExit, match="0"):
        main(["tags", str(STURGEON), *flags])
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["objective"] == pytest.approx(objective, abs=1e-4)
    assert summary["aic"] == pytest.approx(2 * objective + 2 * 17, abs=1e-3)
    assert not any("Confounded" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("survival", ["printed", "lagged"])
def test_the_independent_calculation(shared, survival):
    right = pd.read_csv(shared / "sturgeon" / "calculated" / "brownie.csv").dropna()
    right = right[right.survival == survival].set_index("quantity")[["estimate", "se"]]
    ours = estimates(sca.fit_tags(STURGEON, 0.06, survival=survival))
    assert_allclose(ours.loc[right.index, right.columns], right, rtol=1e-4, atol=1e-5)


def test_the_lagged_form_gives_the_published_table():
    right = pd.read_csv(PUBLISHED / "tableA2_brownie.csv", index_col=0)[["estimate", "se"]]
    right = right.rename({"chronic_tag_retain": "retention"})
    ours = estimates(sca.fit_tags(STURGEON, 0.06, survival="lagged"))
    assert_allclose(ours.loc[right.index, right.columns], right, atol=0.005)


def test_mallards(shared):
    fit = sca.fit_tags(shared / "classic" / "mallard_recoveries.csv", classic=True)
    recovery = [0.04329, 0.09070, 0.05942, 0.07140, 0.05420, 0.06621, 0.07718, 0.08922, 0.06731]
    survival = [0.57906, 0.61095, 0.62386, 0.84169, 0.63849, 0.53568, 0.58980, 0.55938]
    assert_allclose(fit.parameters.estimate, recovery + survival, atol=5e-6)


def test_hoenig(shared):
    table = shared / "classic" / "tag_returns_hoenig.csv"
    fit = sca.fit_tags(table, "estimate", retention=1, reporting=0.18, latent_lags=0)
    assert_allclose(fit.parameters.estimate[:4], [0.5545, 0.6965, 0.4314, 0.1575], atol=5e-5)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"natural_mortality": "estimate"}, "natural_mortality, retention"),
        ({"reporting": "estimate", "initial_loss": "estimate"}, "reporting, initial_loss"),
    ],
)
def test_confounded_parameters_are_named(options, names):
    with pytest.warns(sca.InputWarning, match=f"Confounded: .*{names}"):
        sca.fit_tags(STURGEON, **{"natural_mortality": 0.06, **options})


def test_no_deaths_but_fishing_give_the_binomial_estimate():
    table = pd.DataFrame({"release_year": [2000], "released": [200], 2000: [50]})
    fit = sca.fit_tags(table, 0, retention=1, latent_lags=0)
    f = estimates(fit).loc["F_2000"]
    assert (f.estimate, f.se) == pytest.approx((-np.log(0.75), np.sqrt(0.25 / 0.75 / 200)))


@jax.jit
def sturgeon_like_fates(f, m, retention, reporting, initial_loss):
    lag = np.arange(6) - np.arange(4)[:, None]
    f = f * tags.availability(np.array([3, 0.2]), lag)
    return tags.follow(tags.period_fates(reporting * f, f + m, retention), lag, initial_loss)


@given(st.floats(0, 3), st.floats(0.01, 2), st.floats(0, 1), st.floats(0, 1), st.floats(0, 1))
def test_tags_are_conserved(f, m, retention, reporting, initial_loss):
    fates = np.array(sturgeon_like_fates(f, m, retention, reporting, initial_loss))
    assert fates.min() > -1e-15
    assert_allclose(fates[:3].sum(axis=(0, 2)) + fates[3, :, -1], 1)


def saved(tmp_path, text):
    (tmp_path / "tags.csv").write_text(text.replace(" ", "\n"))
    return tmp_path / "tags.csv"


def test_all_three_layouts_give_the_same_recoveries(tmp_path):
    layouts = [
        "release_year,released,2001,2002,2003 2001,4,1,1,1 2002,1,,0,1",
        "release_year,released,recovery_year,recovered "
        "2001,4,2001,1 2001,4,2002,1 2001,4,2003,1 2002,1,2003,1",
        # A is let go twice in 2001. B loses its first tag and gets another. C is never seen again.
        "date,PIT,Floy,released 2003-06-01,A,,no 2001-05-01,A,,yes 2001-07-01,a,,yes "
        "2001-05-01,B,7,yes 2002-05-01,D,7,yes 2003-05-01,D,,no 2001-05-02,,8,yes 2002-05-01,,,no",
    ]
    right = {(2001, 4, 2001): 1, (2001, 4, 2002): 1, (2001, 4, 2003): 1, (2002, 1, 2003): 1}
    for text in layouts:
        rows = sca.load_recoveries(saved(tmp_path, text)).query("recovered > 0")
        found = rows.set_index(["release_year", "released", "recovery_year"]).recovered
        assert found.to_dict() == right


WIDE, LONG = "release_year,released,2001,2002 ", "release_year,released,recovery_year,recovered "


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE + "2001,9,1,1 2002,5,,6", r"line 3: more recaptures \(6\) than releases \(5\)"),
        (WIDE + "2001,9,1,1 2002,5,1,1", "line 3: a recapture in 2001 comes before its release"),
        (WIDE + "2001,9,1,-1", "line 2: recovered is negative"),
        (WIDE + "2001,9,1,0.5", "line 2: .* not a whole number"),
        (WIDE + "2001,9,1,1 2001,9,1,1", "line 3: this release is in an earlier row"),
        (WIDE + "2001,9,0,0", "no tag was recovered"),
        ("release_year,2001 2001,1", "no column 'released'"),
        (LONG + "2001,9,2001,1 2001,8,2002,1", "line 3: released differs"),
        (LONG + "2001,9,2001,1 2001,9,20020,1", "line 3: the years span more than"),
        ("year,tag,recapture 2001,A,yes 2002,A,no", "line 2: this recapture comes before"),
        ("year,tag,released 2001,A,no 2002,A,yes", "line 3: this fish was caught and not released"),
        ("year,tag 2001,9.85121E+14", "line 2: a spreadsheet has rounded"),
        ("tag,released A,yes", "need a column 'date' or 'year'"),
    ],
)
def test_bad_tables_name_the_row_and_cause(tmp_path, capsys, text, message):
    with pytest.raises(SystemExit, match="2"):
        main(["tags", str(saved(tmp_path, text)), "--natural-mortality", "0.1"])
    assert re.search(message, capsys.readouterr().err)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"natural_mortality": -1},
        {"natural_mortality": float("nan")},
        {"natural_mortality": 0.1, "reporting": 1.2},
        {"natural_mortality": 0.1, "classic": True},
        {"natural_mortality": 0.1, "fixed": {"F_1999": 0.1}},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(sca.InputError):
        sca.fit_tags(STURGEON, **options)


def test_the_joint_profile_follows_the_ridge():
    """Tags last as long when more fish die and fewer shed, so exp(-M) × retention stays put."""
    fit = sca.fit_tags(STURGEON, 0.06)
    retention = estimates(fit).estimate["retention"] * np.exp([-0.04, 0, 0.04])
    runs = sca.profile(fit.model, natural_mortality=[0.02, 0.06, 0.1], retention=retention).runs
    grid = runs.pivot(index="natural_mortality", columns="retention", values="objective").to_numpy()
    assert grid[1, 1] == pytest.approx(2298.9614, abs=1e-3)
    assert np.ptp(np.diag(grid)) < 0.3
    assert min(grid[0, 2], grid[2, 0]) > grid[1, 1] + 1.92
