"""What profiles, retrospectives, sensitivities and jitters share: the fitting and the tables."""

import tempfile
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, TypedDict, TypeVar

import numpy as np
import pandas as pd

from sca._runtime.fingerprint import describe, digest
from sca.diagnostics.run_summary import RunSummary
from sca.diagnostics.subject import Subject, fingerprint
from sca.errors import InputError, InputWarning
from sca.formats.results import Content, to_csv, write_results
from sca.formats.results_folder import check_folder
from sca.inference.batch import journal
from sca.inference.batch.runs import Run, RunResult, Solution
from sca.inference.batch.schedule import run_batch

if TYPE_CHECKING:
    from distributed import Client

MAX_RUNS = 100_000
SAME = 0.01
"""A difference in the objective that is too small to speak of."""

Folder: TypeAlias = str | PathLike[str] | None
BackendChoice: TypeAlias = "str | Client | None"
B = TypeVar("B", bound="Batch")

FILES = ("runs.csv", "timeseries.csv", "estimates.csv", "summary.json")


class BatchOptions(TypedDict, total=False):
    """The arguments that every batch takes."""

    backend: BackendChoice
    workers: int | None
    out: Folder


@dataclass(frozen=True, repr=False, eq=False)
class Batch:
    """The results of many fits."""

    runs: pd.DataFrame  # a row for each
    timeseries: pd.DataFrame  # a row for each run and year
    estimates: pd.DataFrame  # of the free parameters, by run
    components: pd.DataFrame  # of the likelihood, by run
    fleets: pd.DataFrame  # the likelihood of each fleet's data, by run
    varied: tuple[str, ...]
    base_objective: float
    seconds: float
    warnings: list[str]

    _numbered: ClassVar[bool] = False  # whether the runs' names are whole numbers

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return {
            "runs": len(self.runs),
            "converged": bool(self.runs["converged"].all()),
            "runs_converged": int(self.runs["converged"].sum()),
            "base_objective": self.base_objective,
            "warnings": self.warnings,
            "seconds": self.seconds,
        }

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the tables and the summary."""
        return write_results(folder, self._files())

    def _files(self) -> dict[str, Content]:
        contents: tuple[Content, ...] = (
            self.runs,
            partial(_write_long, self.timeseries),
            partial(_write_long, self.estimates.reset_index()),
            self.summary(),
        )
        return dict(zip(FILES, contents, strict=True))

    def _shown(self) -> pd.DataFrame:
        wanted = [*(self.varied or ["run"]), "converged", "objective", "ssb0", "ssb_msy"]
        return self.runs[[column for column in wanted if column in self.runs]]

    def __repr__(self) -> str:
        return f"{type(self).__name__} of {len(self.runs)} runs\n{self._shown()}"

    def _repr_html_(self) -> str:
        return str(self._shown().to_html(max_rows=60))

    @staticmethod
    def _folder_name(run: str) -> str:
        """For a run's SS3 files."""
        return run

    def _finish(self, out: Folder, for_ss3: Sequence[Run] = ()) -> Self:
        """Warn, and write the results: with SS3's files, if the runs are given."""
        with ExitStack() as stack:
            files: dict[str, Content] = {}
            if for_ss3:
                from sca.diagnostics.ss3_folders import run_folders

                scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                tables = self.runs, self.estimates, self._folder_name
                files, self.runs["ss3_folder"], said = run_folders(for_ss3, *tables, scratch)
                self.warnings.extend(said)
            self._write(out, files)
        return self

    def _write(self, out: Folder, more: dict[str, Content]) -> None:
        for warning in self.warnings:
            warnings.warn(warning, InputWarning, stacklevel=3)
        if out is not None:
            write_results(out, self._files() | more, [Path(out, journal.FILE)])


def check_count(count: object, what: str, most: int = MAX_RUNS) -> None:
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 1 <= count <= most:
        raise InputError(f"{what} must be a whole number from 1 to {most:,}, not {count!r}")


def check_seed(seed: object) -> None:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number, zero or more, not {seed!r}")


def runs_for_ss3(runs: Sequence[Run], wanted: bool, out: Folder) -> Sequence[Run]:
    """The runs if their SS3 files are `wanted`, once it is known that those can be written."""
    if not wanted:
        return ()
    if out is None:
        raise InputError("SS3's files need a folder for the results: give `out`")
    from sca.diagnostics.ss3_folders import refuse_unwritable

    refuse_unwritable(runs)
    return runs


def fit_runs(
    kind: type[B],
    label: str,
    subject: Subject,
    known: tuple[Solution, ...],
    runs: Sequence[Run],
    backend: BackendChoice,
    workers: int | None,
    out: Folder,
    detail: object = None,
    settings: Sequence[Mapping[str, Any]] = (),
) -> B:
    """Fit the runs, and give their results as that `kind` of batch.

    `settings` fill each run's first columns. With `detail` they tell this batch from another.
    """
    started = time.perf_counter()
    if out is not None:
        check_folder(out, FILES)
    if backend in (None, "threads", "device") and hasattr(subject, "start_compiling"):
        subject.start_compiling()
    names, settings = [run.name for run in runs], settings or [{}] * len(runs)
    outcomes = run_batch(
        Run("", partial(unchanged, subject)),
        runs,
        known=known,
        identity=identity(subject, label, names, settings, detail),
        folder=None if out is None else Path(out),
        backend=backend,
        workers=workers,
        label=label,
    )
    base = next(outcomes)
    varied = tuple(dict.fromkeys(name for setting in settings for name in setting))
    index = pd.Index(list(map(int, names)) if kind._numbered else names, name="run")
    tables = _tables(index, settings, varied, outcomes)
    said = _warnings(tables["runs"])
    if not base.converged:
        said.insert(0, f"The base model did not converge. {base.failure}".strip())
    seconds = time.perf_counter() - started
    return kind(
        **tables, varied=varied, base_objective=base.objective, seconds=seconds, warnings=said
    )


def identity(subject: Subject, *plan: object) -> tuple[str, str]:
    """Digests of a batch's model and of its runs, by which it is resumed."""
    return fingerprint(subject), digest(describe(plan, set()))


def unchanged(subject: Subject) -> Subject:
    return subject


def listed(names: Iterable[object], most: int = 5) -> str:
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def _tables(
    index: pd.Index,
    settings: Sequence[Mapping[str, Any]],
    varied: tuple[str, ...],
    outcomes: Iterable[RunResult],
) -> dict[str, pd.DataFrame]:
    states, numbers, components, fleets, estimates, series = [], [], [], [], [], {}
    for name, outcome in zip(index, outcomes, strict=True):
        summary, solutions = RunSummary.read(outcome.results), outcome.solutions
        states.append(
            {
                "converged": outcome.converged,
                "objective": outcome.objective,
                "max_gradient": outcome.max_gradient,
                "second_objective": solutions[1].objective if len(solutions) > 1 else np.nan,
                "evaluations": outcome.evaluations,
                "failure": outcome.failure,
            }
        )
        numbers.append(summary.columns)
        components.append(summary.likelihood)
        fleets.append(summary.fleets)
        estimates.append(dict(zip(*solutions[0][:2], strict=True)) if solutions else {})
        if summary.timeseries:
            series[name] = summary.timeseries

    state = pd.DataFrame(states, index)
    parts = {"components": _shares(components, index), "fleets": _shares(fleets, index)}
    columns = [
        pd.DataFrame(list(settings), index, columns=list(varied)),
        state.iloc[:, :2],
        parts["components"],
        pd.DataFrame(numbers, index),
        state.iloc[:, 2:],
    ]
    runs = pd.concat(columns, axis=1)
    return {
        "runs": runs.loc[:, ~runs.columns.duplicated()].reset_index(),
        "timeseries": _long(series).astype({"run": index.dtype}),
        "estimates": pd.DataFrame(estimates, index),
        **parts,
    }


def _shares(rows: Sequence[Mapping[str, float]], index: pd.Index) -> pd.DataFrame:
    """Parts of the likelihood. One that a run leaves out is zero, unless the run failed."""
    frame = pd.DataFrame(rows, index, dtype=float)
    described = frame.notna().any(axis=1)
    frame.loc[described] = frame.loc[described].fillna(0.0)
    return frame


def _long(series: Mapping[str | int, Mapping[str, np.ndarray]]) -> pd.DataFrame:
    sizes = [len(table["year"]) for table in series.values()]
    columns = {"run": np.repeat(np.array(list(series), object), sizes)}
    for key in dict.fromkeys(["year", *(key for table in series.values() for key in table)]):
        parts = zip(series.values(), sizes, strict=True)
        filled = [table[key] if key in table else np.full(size, np.nan) for table, size in parts]
        columns[key] = np.concatenate(filled or [np.zeros(0)])
    return pd.DataFrame(columns).astype({"year": int})


def _write_long(frame: pd.DataFrame, path: Path) -> None:
    """Write a table of runs and numbers, a part at a time: it can have millions of cells."""
    cell = {
        run: to_csv(pd.DataFrame({"": [run]})).split("\n", 1)[1][:-1] for run in {*frame["run"]}
    }
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(to_csv(frame.iloc[:0]))
        for first in range(0, len(frame), 10_000):
            part = frame.iloc[first : first + 10_000]
            numbers = (part[column].tolist() for column in part.columns[1:])
            texts = ([str(x) if x == x else "" for x in column] for column in numbers)
            rows = zip(map(cell.get, part["run"].tolist()), *texts, strict=True)
            file.writelines(",".join(row) + "\n" for row in rows)


def _warnings(runs: pd.DataFrame) -> list[str]:
    said = []
    failed = runs["failure"] != ""
    for reason, group in list(runs[failed].groupby("failure", sort=False))[:5]:
        said.append(f"Failed: {listed(group['run'])}. {reason}")
    if runs["failure"][failed].nunique() > 5:
        said.append(f"{failed.sum()} runs failed in all: see the column `failure`.")
    if (stalled := ~runs["converged"] & ~failed).any():
        said.append(f"Did not converge: {listed(runs['run'][stalled])}.")
    notes = runs.get("notes", pd.Series(dtype=object)).fillna("")
    if noted := [*runs["run"][notes.index[notes != ""]]]:
        said.append(f"See the column `notes` for {listed(noted)}. {notes[notes != ''].iloc[0]}")
    if count := runs["second_objective"].notna().sum():
        said.append(
            f"A second optimum was seen in {count} of {len(runs)} runs. The better was kept; "
            "the other is in the column `second_objective`."
        )
    return said
