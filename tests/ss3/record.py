"""Fit the test cases in SS3 and keep its answers: python -m tests.ss3.record SS3 [CASE ...]"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.agreement import POINTS, SERIES, ss3_answer
from sca.formats.ss3.answer import Answer
from tests.ss3.cases import CASES

RECORDED = Path(__file__).with_name("recorded")
GENERATED = Path(__file__).with_name("generated")  # by benchmarks.differential.record


def as_record(answer):
    record = {
        "objective": answer.objective,
        "likelihood": answer.likelihood,
        "estimated": answer.estimated,
        "reference_points": {
            name: answer.derived[label] for label, name in POINTS.items() if label in answer.derived
        },
    }
    for label, name in (SERIES | {"SPRratio": "spr"}).items():
        record[name] = answer.series(label)
    if answer.par:  # without its headings it is a fifth as long, and reads as SS3 would read it
        lines = (line for line in answer.par.read_text().splitlines() if "#" not in line)
        record["par"] = [float(word) for line in lines for word in line.split()]
    return record


def as_answer(record):
    points = record["reference_points"]
    derived = {label: points[name] for label, name in POINTS.items() if name in points}
    for label, name in SERIES.items():
        derived |= {f"{label}_{year}": x for year, x in record.get(name, {}).items()}
    return Answer(
        par_objective=record["objective"], likelihood=record["likelihood"], derived=derived
    )


def save(record, file):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_par(record, file):
    file.write_text("\n".join(map(repr, record["par"])))
    return file


def unpack(file, folder):
    """Write a generated model's files, and return its record."""
    record = json.loads(file.read_text())
    folder.mkdir(exist_ok=True)
    for name in (name for name in record if name.endswith(".ss")):
        (folder / name).write_text(record[name])
    if "par" in record:
        write_par(record, folder / "ss3.par")
    return record


if __name__ == "__main__":
    program, *names = sys.argv[1:]
    for name in names or CASES:
        with tempfile.TemporaryDirectory() as folder:
            answer = ss3_answer(Path(program), CASES[name].write(Path(folder)), estimate=True)
            save(as_record(answer), RECORDED / f"{name}.json")
