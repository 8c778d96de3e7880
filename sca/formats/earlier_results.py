"""Which of a folder's files `sca` wrote, and so may replace or remove."""

import hashlib
import json
import os
import sqlite3
import tomllib
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from sca.formats.examples import table_names
from sca.formats.inputs import was_read
from sca.formats.native import MODEL_FILE

RECORD = ".sca-files.json"
JOURNAL = "batch.sqlite"
_SAVED = "saved_fit"

# What version 0.1.0, which kept no record, wrote beside a summary.json that has this key.
_BESIDE_SUMMARY = {
    "likelihood": "timeseries.csv parameters.csv spawning_run.csv by_area.csv by_season.csv "
    "by_fleet.csv",
    "runs_converged": "runs.csv timeseries.csv estimates.csv fleets.csv",
    "max_rhat": "posterior.nc parameters.csv timeseries.csv",
    "performance": "performance.csv replicates.csv timeseries.csv refits.csv trade_off.png",
    "form": "parameters.csv recaptures.csv profile.csv rates.png recaptures.png residuals.png "
    "profile.png",
    "distribution": "index.csv model_index.csv models.csv coefficients.csv residuals.csv "
    "index.png residuals_expected.png residuals_year.png residuals_normal.png",
    "reachable": "limits.csv reference_points.csv per_recruit.csv parameters.csv size_limit.png "
    "isopleths.png",
    "lowest": "natural_mortality.csv natural_mortality.png",
    "unit": "parameters.csv length_at_age.csv comparison.csv growth.png maturity.png "
    "catch_curve.png",
}
_ONE_WRITING = 30  # seconds; a file that is further in time from its fellows has been edited


class Written(NamedTuple):
    """A file as `sca` left it."""

    name: str
    sha256: str

    @classmethod
    def of(cls, folder: Path, name: str) -> "Written":
        with open(folder / name, "rb") as file:
            return cls(name, hashlib.file_digest(file, "sha256").hexdigest())


class Clearing(NamedTuple):
    """What becomes of a folder's files, by name, when new results are written there."""

    removed: list[str]
    in_the_way: list[str]  # the user's, with the name of a new file
    edited: list[str]  # results that the user has changed, and so stay
    read: list[str]  # results that are input too, and so stay
    kept: set[Written]  # all that stay and are still as `sca` wrote them


def read_record(folder: Path) -> set[Written]:
    """What earlier runs wrote. With no sound record, it is what their own files show."""
    try:
        listed = _json(folder / RECORD)["files"]
        return {Written(str(entry["name"]), str(entry["sha256"])) for entry in listed}
    except (KeyError, TypeError):
        return {Written.of(folder, name) for name in _unrecorded(folder)}


def record_text(files: Iterable[Written]) -> str:
    return json.dumps({"files": [file._asdict() for file in sorted(files)]}, indent=1) + "\n"


def clearing(
    folder: Path, earlier: set[Written], new: set[Written], inputs: Collection[Path]
) -> Clearing:
    """How to make room for `new` files, losing nothing that `sca` did not write."""
    names = {file.name for file in new}
    # By content alone, since some disks take names that differ in case for one.
    ours = {file.sha256 for file in earlier | new}
    taken = (Written.of(folder, name) for name in sorted(names) if (folder / name).is_file())
    in_the_way = [file.name for file in taken if file.sha256 not in ours]

    others = {file.name for file in earlier} - names
    found = {Written.of(folder, name) for name in others if _lies_in(folder, name)}
    edited = {file.name for file in found - earlier}
    read = {file.name for file in found if _is_input(folder / file.name, inputs)}
    if any(name.startswith(f"{_SAVED}/") for name in read):
        read |= {file.name for file in found if file.name.startswith(f"{_SAVED}/")}
    # A model is no result, and one that the user has worked on needs all of its tables.
    model = _model_files(folder, MODEL_FILE)
    needed = read | (model if MODEL_FILE not in names or edited & model else set())
    if edited & (saved := _model_files(folder, f"{_SAVED}/{MODEL_FILE}")):
        needed |= saved
    kept = {file for file in found & earlier if file.name in needed}
    removed = sorted(file.name for file in (found & earlier) - kept)
    told = sorted(edited - model), sorted(read - edited - model)
    return Clearing(removed, in_the_way, *told, kept)


def is_idle_journal(path: Path) -> bool:
    """Whether this is the journal of a batch that is not running."""
    if not _lies_in(path.parent, path.name):
        return False
    try:
        with closing(sqlite3.connect(path, timeout=0)) as database:
            database.execute("SELECT format, version, model, runs, finished FROM batch").fetchall()
    except sqlite3.DatabaseError:
        return False
    return True


def _is_input(path: Path, inputs: Collection[Path]) -> bool:
    return was_read(path) or any(map(path.samefile, inputs))


def _lies_in(folder: Path, name: str) -> bool:
    """Whether a name leads straight to a file in the folder: by no link, `..` or full path."""
    try:
        path = folder.resolve() / name
        return not Path(name).anchor and path.resolve() == path and path.is_file()
    except (OSError, ValueError, RuntimeError):
        return False


def _model_files(folder: Path, model: str) -> set[str]:
    """A model's file and the tables that it names, if it is there."""
    if not _lies_in(folder, model):
        return set()
    names = {model}
    with suppress(ValueError, RecursionError):
        content = tomllib.loads((folder / model).read_text("utf-8-sig", "replace"))
        names |= {Path(model).parent.joinpath(name).as_posix() for name in table_names(content)}
    return names


def _unrecorded(folder: Path) -> Iterator[str]:
    """The files that were written along with one that bears the mark of `sca`."""
    summary, fit, contents = "summary.json", f"{_SAVED}/fit.json", "tables/contents.json"
    said = {name: _json(folder / name) for name in (summary, fit, contents)}
    tables, others = (
        x if type(x := said[contents].get(key)) is list else [] for key in ("files", "beside")
    )
    beside = next((names for key, names in _BESIDE_SUMMARY.items() if key in said[summary]), "")
    fellows = {
        summary: beside.split(),
        fit: [f"{_SAVED}/matrices.npz", *_model_files(folder, f"{_SAVED}/{MODEL_FILE}")],
        contents: ["report.html", *(f"tables/{x}" for x in tables), *map(str, others)],
    }
    for marked, names in fellows.items():
        if "sca_version" in said[marked]:
            when = os.path.getmtime(folder / marked)
            for name in (marked, *names):
                path = folder / name
                if _lies_in(folder, name) and abs(os.path.getmtime(path) - when) < _ONE_WRITING:
                    yield name


def _json(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or damaged."""
    with suppress(ValueError, RecursionError):
        if path.is_file() and isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}
