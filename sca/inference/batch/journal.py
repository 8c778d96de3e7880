"""Finished runs on disk, so that a killed batch loses nothing and a long one fills no memory."""

import base64
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sca import __version__
from sca.errors import InputError
from sca.inference.batch.runs import Outcome, Solution

FILE = "batch.sqlite"
FORMAT = 1

_TABLES = """
    CREATE TABLE IF NOT EXISTS batch (format, version, model, runs, finished);
    CREATE TABLE IF NOT EXISTS outcomes (run, round, failed, outcome, PRIMARY KEY (run, round));
"""


class Journal:
    """Each run's outcome after each round in which it was fitted."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def put(self, run: str, round: int, outcome: Outcome) -> None:
        row = (run, round, bool(outcome.failure), json.dumps(vars(outcome), default=_encode))
        self._database.execute("INSERT INTO outcomes VALUES (?, ?, ?, ?)", row)

    def has(self, run: str, round: int) -> bool:
        query = "SELECT 1 FROM outcomes WHERE run = ? AND round = ?"
        return bool(self._database.execute(query, (run, round)).fetchone())

    def get(self, run: str, round: int) -> Outcome:
        """The outcome as it stood at the end of that round."""
        query = "SELECT outcome FROM outcomes WHERE run = ? AND round <= ? ORDER BY round DESC"
        (text,) = self._database.execute(f"{query} LIMIT 1", (run, round)).fetchone()
        fields = json.loads(text, object_hook=_decode)
        solutions = (Solution(tuple(names), *rest) for names, *rest in fields.pop("solutions"))
        return Outcome(tuple(solutions), **fields)


@contextmanager
def open_journal(folder: Path | None, model: str, runs: str) -> Iterator[Journal]:
    """The journal in `folder`, or a temporary one. `model` and `runs` are digests of the batch."""
    path = folder / FILE if folder else None
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path or "", timeout=0, isolation_level=None)) as database:
            database.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;"
                f"PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE; {_TABLES}"
            )
            _claim(database, path, model, runs)
            database.execute("COMMIT")
            yield Journal(database)
            database.execute("UPDATE batch SET finished = 1")
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError("another batch is running in this folder", path) from None
        raise InputError(f"the record of finished runs cannot be used: {error}", path) from None


def _claim(database: sqlite3.Connection, path: Path | None, model: str, runs: str) -> None:
    """Keep what this same batch has done before, and mix in nothing else."""
    ours = (FORMAT, __version__, model, runs)
    theirs = database.execute("SELECT * FROM batch").fetchone() or (*ours, True)
    advice = "choose another folder for the results, or delete this file"
    if theirs[:2] != ours[:2]:
        raise InputError(f"these runs are from another version of sca; {advice}", path)
    if theirs[2] != model:
        raise InputError(f"these runs are of another model; {advice}", path)
    if theirs[3] != runs:
        if not theirs[4]:
            raise InputError(f"this is another batch, which is not finished; {advice}", path)
        database.execute("DELETE FROM outcomes")
    # What failed is tried again: the cause may have been the machine.
    database.execute("DELETE FROM outcomes WHERE run IN (SELECT run FROM outcomes WHERE failed)")
    database.execute("DELETE FROM batch")
    database.execute("INSERT INTO batch VALUES (?, ?, ?, ?, 0)", ours)


def _encode(value: Any) -> Any:
    array = np.asarray(value)
    if array.ndim == 0 or array.dtype.kind != "f":
        return array.tolist()
    return {
        "float64": base64.b64encode(array.astype("<f8").tobytes()).decode(),
        "shape": array.shape,
    }


def _decode(fields: dict[str, Any]) -> Any:
    if fields.keys() != {"float64", "shape"}:
        return fields
    return np.frombuffer(base64.b64decode(fields["float64"]), "<f8").reshape(fields["shape"])
