"""Run SS3 on the test cases and keep its answers: python -m tests.ss3.record SS3 [CASE ...]"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.ss3.cases import CASES

RECORDED = Path(__file__).with_name("recorded")
COMPONENTS = {
    "Catch": "catch",
    "Equil_catch": "equilibrium_catch",
    "Survey": "index",
    "Discard": "discard",
    "Mean_body_wt": "mean_weight",
    "Length_comp": "length",
    "Age_comp": "age",
    "Size_at_age": "size_at_age",
    "Gen_Size_Comp": "size_frequency",
    "Morphcomp": "pattern",
    "Tag_Data_1": "tag_composition",
    "Tag_Data_2": "tag_total",
    "Recruitment": "recruitment",
    "InitEQ_regime": "initial_regime",
    "Forecast_Recruitment": "forecast_recruitment",
    "Parm_priors": "priors",
    "Parm_softbounds": "soft_bounds",
    "Parm_devs": "deviations",
    "F_Ballpark": "f_ballpark",
    "Crash_Pen": "crash",
}
SERIES = {"SSB": "ssb", "Recr": "recruits", "F": "f", "Bratio": "depletion", "SPRratio": "spr"}
POINTS = {"SSB_MSY": "ssb_msy", "Dead_Catch_MSY": "msy", "annF_MSY": "f_msy", "annF_SPR": "f_spr"}


def summary(text):
    """The sections of ss_summary.sso, each as label -> the other words on its line."""
    sections = {"likelihood": {}, "parameters": {}, "derived": {}}
    marks = {"#_LIKELIHOOD": "likelihood", "#_PARAMETERS": "parameters", "#_Derived_Q": "derived"}
    section = {}
    for words in filter(None, map(str.split, text.split("\n"))):
        section = next((sections[s] for m, s in marks.items() if words[0].startswith(m)), section)
        if not words[0].startswith("#"):
            section.setdefault(words[0], words[1:])
    return sections


def record(program, case, folder):
    case.write(folder)
    run = subprocess.run([program, "-nohess"], cwd=folder, capture_output=True, timeout=300)
    if not (folder / "ss_summary.sso").exists():
        raise RuntimeError(run.stdout[-600:], (folder / "warning.sso").read_text()[-600:])
    found = summary((folder / "ss_summary.sso").read_text())
    par = (folder / "ss3.par").read_text()
    answers = {
        "objective": float(re.search(r"function value = (\S+)", par)[1]),
        "likelihood": {
            name: float(found["likelihood"][label][0])
            for label, name in COMPONENTS.items()
            if label in found["likelihood"]
        },
        "estimated": [k for k, words in found["parameters"].items() if words[2].lower() == "act"],
        "reference_points": {
            name: float(found["derived"][label][0])
            for label, name in POINTS.items()
            if label in found["derived"]
        },
    }
    if "poor convergence in Fmsy" in (folder / "warning.sso").read_text():
        answers["reference_points"] = {"f_spr": answers["reference_points"]["f_spr"]}
    for prefix, name in SERIES.items():
        years = ((re.fullmatch(rf"{prefix}_(\d{{4}})", k), v) for k, v in found["derived"].items())
        answers[name] = {match[1]: float(words[0]) for match, words in years if match}
    # Without its headings the file is a fifth as long, and reads as SS3 would read it.
    answers["par"] = [
        float(word) for line in par.split("\n") if "#" not in line for word in line.split()
    ]
    return answers


if __name__ == "__main__":
    program, *names = sys.argv[1:]
    for name in names or CASES:
        with tempfile.TemporaryDirectory() as folder:
            answers = record(Path(program).resolve(), CASES[name], Path(folder))
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in answers.items())
        (RECORDED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
