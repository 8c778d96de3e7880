"""The commands that fit, evaluate and convert a stock model."""

import math
import sys
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from sca.cli import options
from sca.cli.options import (
    ModelOrFit,
    ModelPath,
    Out,
    Settings,
    Ss3Output,
    exit_unless_converged,
    print_table,
    save,
)
from sca.errors import InputError, InputWarning, warn

if TYPE_CHECKING:
    from sca.formats.ss3.writing.written import Ss3Files
    from sca.model.stock import Model
    from sca.results.fitting import Fit

Par = Annotated[
    Path | None,
    typer.Option("--par", metavar="FILE", help="An SS3 .par file to take the values from."),
]
Random = Annotated[
    list[str] | None,
    typer.Option(
        "--random",
        metavar="NAME",
        help="Make these deviations (such as recruitment) random effects. Repeatable.",
    ),
]
NoHessian = Annotated[bool, typer.Option("--no-hessian", help="No standard errors.")]
Save = Annotated[bool, typer.Option("--save", help="Also write what sca.load_fit needs.")]


class Loaded(NamedTuple):
    model: "Model"
    inputs: list[Path]  # which no result may replace
    warnings: list[str]
    began: float


def load_model(
    path: Path, settings: list[str] | None, par: Path | None = None, random: list[str] | None = None
) -> Loaded:
    """A model, checked after its `--set` changes. Warnings are shown and kept."""
    began, changes = time.perf_counter(), options.parse_settings(settings)
    from sca.formats.loading import read_model

    with warnings.catch_warnings(record=True) as caught:
        model, inputs = read_model(path, par, changes)
        model = _with_random(model, random, changes) if random else model
    for note in caught:
        warnings.warn(note.message, stacklevel=1)
    said = [str(note.message) for note in caught if note.category is InputWarning]
    return Loaded(model, inputs, said, began)


def _with_random(model: "Model", names: list[str], changes: dict[str, Any]) -> "Model":
    """A variance that `--set` has fixed stays so."""
    from sca.model.checks import check, effects
    from sca.model.names import resolve

    model = model.with_random(*names)
    variances, fixed = effects.variance_sources(model), {}
    for name, value in changes.items():
        with suppress(InputError):  # an SS3 label of a code may name nothing in the model
            if (
                isinstance(value, float | int)
                and resolve(model, name).removesuffix(".value") in variances
            ):
                fixed[name] = value
    return check(model.set(fixed))


def fit_files(result: "Fit", loaded: Loaded, saved: bool = False) -> dict[str, Any]:
    """What `sca fit` writes. Its summary also has the warnings of reading, and the whole time."""
    from sca.results.fitting import result_files

    files: dict[str, Any] = result_files(result, saved)
    files["summary.json"] |= {
        "warnings": list(dict.fromkeys([*loaded.warnings, *result.warnings])),
        "seconds": time.perf_counter() - loaded.began,
    }
    return files


def print_fit(result: "Fit") -> None:
    from sca.results.fitting import overview

    lines, tables = overview(result)
    print(*("".join(filter(str.isprintable, line)) for line in lines), "", sep="\n")
    for title, table in tables.items():
        print_table(table, title)
    sys.stdout.flush()
    warn(result.warnings)


def fit(
    model: ModelPath,
    out: Out = None,
    settings: Settings = None,
    no_hessian: NoHessian = False,
    par: Par = None,
    saved: Save = False,
    random: Random = None,
    ss3_output: Ss3Output = False,
) -> None:
    """Fit a model, with standard errors, reference points and its forecast."""
    loaded = load_model(model, settings, par, random)
    for_ss3 = _checked_for_ss3(loaded, out) if ss3_output else None
    from sca.results import fitting

    result = fitting.fit(loaded.model, hessian=not no_hessian)
    _finish(result, loaded, out, saved, for_ss3)
    exit_unless_converged(result.converged)


def evaluate(
    model: ModelPath,
    out: Out = None,
    settings: Settings = None,
    par: Par = None,
    saved: Save = False,
    ss3_output: Ss3Output = False,
) -> None:
    """Give a model's results at its own values, or a .par file's, with no fitting."""
    loaded = load_model(model, settings, par)
    for_ss3 = _checked_for_ss3(loaded, out) if ss3_output else None
    from sca.results import fitting

    result = fitting.evaluate(loaded.model)
    _finish(result, loaded, out, saved, for_ss3)
    exit_unless_converged(math.isfinite(result.objective))


def _checked_for_ss3(loaded: Loaded, out: Path | None) -> "Ss3Files":
    """Refuse now what would otherwise be refused after the fit."""
    options.check_ss3_out(True, out)
    from sca.formats.ss3 import ss3_files
    from sca.results.ss3_output.files import FOLDER

    files = ss3_files(loaded.model)
    options.check_out(out, [f"{FOLDER}/{name}" for name in files.texts], loaded.inputs)
    warn(files.notes)
    return files


def _finish(
    result: "Fit", loaded: Loaded, out: Path | None, saved: bool, for_ss3: "Ss3Files | None"
) -> None:
    files = fit_files(result, loaded, saved)
    try:
        if for_ss3:
            from sca.results.ss3_output.files import FOLDER, run_files

            texts = run_files(result, files["summary.json"]["warnings"], for_ss3)
            files |= {f"{FOLDER}/{name}": text for name, text in texts.items()}
        print_fit(result)
    finally:  # a closed pipe must not cost the results
        save(out, files, loaded.inputs)


class Format(StrEnum):
    NATIVE = "native"
    SS3 = "ss3"


def convert(
    model: ModelOrFit,
    to: Annotated[
        Format, typer.Option(case_sensitive=False, help="The format to write.")
    ] = Format.NATIVE,
    out: Out = None,
    settings: Settings = None,
    par: Par = None,
    random: Random = None,
) -> None:
    """Write a model, or a saved fit at its estimates, as model.toml and its tables or for SS3."""
    loaded = _at_saved_estimates(model, settings, par, random)
    loaded = loaded or load_model(model, settings, par, random)
    files: Mapping[str, Any]
    if to == Format.SS3:
        from sca.formats.ss3 import ss3_files

        written = ss3_files(loaded.model)
        files, shown = written.texts, written.starter.control_file.name
        warn(written.notes)
    else:
        from sca.formats.native import MODEL_FILE
        from sca.formats.native.writer import native_files

        files, shown = native_files(loaded.model), MODEL_FILE
    if out is None:
        print(files[shown])
    save(out, files, loaded.inputs)


def _at_saved_estimates(
    path: Path, settings: list[str] | None, par: Path | None, random: list[str] | None
) -> Loaded | None:
    """None unless the path is that of a saved fit."""
    began, changes = time.perf_counter(), options.parse_settings(settings)
    from sca.model.checks import check
    from sca.results.loading import load_fit, saved_folder

    if (folder := saved_folder(path)) is None:
        return None
    if par:
        raise InputError("--par is for a folder of SS3 files, and this is a saved fit", path)
    saved = load_fit(folder)
    if saved.fitted and not saved.converged:
        warn(["The saved fit did not converge, so these are only the values at which it stopped."])
    model = check(saved.estimated_model.set(changes)) if changes else saved.estimated_model
    model = _with_random(model, random, changes) if random else model
    return Loaded(model, list(folder.iterdir()), [], began)


def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Such as sturgeon.")], out: Out = None
) -> None:
    """Copy a bundled example: model.toml and its tables."""
    from sca.formats.examples import example_files
    from sca.formats.native import MODEL_FILE

    files = example_files(name)
    if out is None:
        print(files[MODEL_FILE])
    for file, text in files.items():
        if out and (out / file).is_file() and (out / file).read_bytes() != text.encode():
            raise InputError(
                "the example would replace this file; choose another --out", out / file
            )
    save(out, files)
