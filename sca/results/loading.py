"""Reading a saved fit, with no refit."""

import io
import json
import os
import zipfile
from dataclasses import replace
from functools import lru_cache
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from sca.advice.problem import StockProblem, as_problem
from sca.engine.lowering import lower
from sca.errors import InputError
from sca.formats.loading import holds_model
from sca.formats.native import MODEL_FILE
from sca.formats.native.reader import read_native
from sca.formats.results import FORMAT, write_results
from sca.formats.text import read_text
from sca.inference.covariance import Covariance
from sca.inference.optimiser import Optimum, OtherOptimum
from sca.results.fitting import Fit
from sca.results.saving import MATRICES, RECORD, SAVED, saved_files
from sca.results.ss3_check.result import Ss3Check


def load_fit(folder: str | PathLike[str]) -> Fit:
    """Read the fit that `Fit.save` or `sca fit --save` left in a folder, with no refit.

    It is an `InputError` if the saved model no longer gives the saved objective.
    """
    folder = Path(folder)
    folder = folder if (folder / RECORD).is_file() else folder / SAVED
    if not (path := folder / RECORD).is_file():
        raise InputError("there is no saved fit here; `sca fit --save` makes one", folder.parent)
    try:
        record = json.loads(read_text(path))
        if record["format"] != FORMAT:
            raise InputError(
                f"this sca reads fits of format {FORMAT}, not {record['format']}", path
            )
        model, _ = read_native(folder / MODEL_FILE)
        problem = as_problem(lower(model))
        optimum = _optimum(problem, record, folder / MATRICES)
        fitted, seconds = bool(record["fitted"]), float(record["seconds"])
        ss3_check = _ss3_check(record.get("ss3_check"))
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, OSError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"the saved fit is damaged ({error!r})", folder) from None
    fit = Fit(model, problem, optimum, fitted=fitted, seconds=seconds)
    fit._ss3_check = ss3_check
    now = fit.likelihood.sum(skipna=False)
    if np.isfinite(fit.objective) and not np.isclose(now, fit.objective, rtol=1e-9, atol=1e-6):
        raise InputError(
            f"the objective was {fit.objective:.6f} and is now {now:.6f}, so the model or sca "
            "has changed since this fit was saved; fit it again",
            folder,
        )
    return fit


def packed(fit: Fit) -> bytes | None:
    """Its saved files, zipped; or none, for a model that no file can hold."""
    buffer = io.BytesIO()
    with TemporaryDirectory() as scratch, zipfile.ZipFile(buffer, "w") as archive:
        try:
            files = saved_files(fit.model, fit.optimum, fit.fitted, fit.seconds, fit._ss3_check)
        except InputError:
            return None
        for path in write_results(scratch, files):
            archive.writestr(path.relative_to(scratch).as_posix(), path.read_bytes())
    return buffer.getvalue()


@lru_cache(maxsize=4)  # each figure of a posterior asks again
def unpacked(stored: bytes) -> Fit:
    with TemporaryDirectory() as scratch:
        try:
            zipfile.ZipFile(io.BytesIO(stored)).extractall(scratch)
            return load_fit(scratch)
        except (zipfile.BadZipFile, InputError) as error:
            raise InputError(str(error).replace(scratch + os.sep, "")) from None


def saved_folder(path: Path) -> Path | None:
    """That of a saved fit at this path. A model beside one comes first, since it may be newer."""
    if (path / RECORD).is_file():
        return path
    return path / SAVED if (path / SAVED / RECORD).is_file() and not holds_model(path) else None


def _number(saved: float | None) -> float:
    """What was not finite was written as null."""
    return float(np.array(saved, float))


def _ss3_check(saved: dict[str, Any] | None) -> Ss3Check | None:
    if saved is None:
        return None
    check = Ss3Check(**saved)
    components = {name: _number(x) for name, x in dict(check.components).items()}
    return replace(check, difference=_number(check.difference), components=components)


def _optimum(problem: StockProblem, record: dict[str, Any], path: Path) -> Optimum:
    table = problem.parameters
    values = np.array([record["values"][name] for name in table.names], float)
    if (values != table.values)[~table.uncertain].any():
        raise InputError(
            "the model's fixed values were edited after the fit; fit it again", path.parent
        )
    with np.load(path, allow_pickle=False) as stored:
        matrices = dict(stored)
    others = tuple(
        OtherOptimum(float(other["objective"]), np.reshape(other["values"], len(values)))
        for other in record["other_optima"]
    )
    for name, matrix in matrices.items():
        width = table.free.sum() if name in ("curvature", "hessian") else len(values)
        if matrix.ndim != 2 or matrix.shape[1] != width:
            raise ValueError(f"{name} is not of the model's size")
    has_errors = "directions" in matrices
    return Optimum(
        parameters=replace(table, values=values),
        objective=_number(record["objective"]),
        max_gradient=_number(record["max_gradient"]),
        evaluations=int(record["evaluations"]),
        others=others,
        curvature=matrices.get("curvature"),
        hessian=matrices.get("hessian"),
        covariance=Covariance(matrices["directions"], matrices["flat"]) if has_errors else None,
        laplace=_number(record["laplace"]) if "laplace" in record else None,
    )
