"""A fit's files: its results, and what it takes to load it again with no refit."""

import json
import zipfile
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sca.advice.problem import StockProblem, as_problem
from sca.engine.lowering import lower
from sca.errors import InputError
from sca.formats.native.reader import MODEL_FILE, read_native
from sca.formats.native.writer import native_files
from sca.formats.results import FORMAT, Content
from sca.formats.text import read_text
from sca.inference.covariance import Covariance
from sca.inference.optimiser import Optimum, OtherOptimum
from sca.results.fitting import Fit
from sca.results.ss3_check.result import Ss3Check

# In a folder of their own, so that saving beside a model's files replaces none of them.
SAVED, RECORD, MATRICES = "saved_fit", "fit.json", "matrices.npz"


def result_files(fit: Fit) -> dict[str, Content]:
    files: dict[str, Content] = {
        "summary.json": fit.summary(),
        "timeseries.csv": fit.timeseries,
        "parameters.csv": fit.parameters,
        **({"spawning_run.csv": fit.spawning_run} if fit.model.spawning_run else {}),
    }
    if len(fit.model.areas) > 1 or len(fit.model.seasons) > 1:
        files |= {
            f"{name}.csv": getattr(fit, name) for name in ("by_area", "by_season", "by_fleet")
        }
    return files


def saved_files(fit: Fit) -> dict[str, Content]:
    optimum = fit.optimum
    record = {
        "fitted": fit.fitted,
        "objective": optimum.objective,
        "max_gradient": optimum.max_gradient,
        "evaluations": optimum.evaluations,
        "seconds": fit.seconds,
        "values": dict(zip(optimum.parameters.names, optimum.values, strict=True)),
        "other_optima": [other._asdict() for other in optimum.others],
        "ss3_check": fit._ss3_check and asdict(fit._ss3_check),
    }
    matrices = {"curvature": optimum.curvature, "hessian": optimum.hessian}
    matrices |= vars(optimum.covariance) if optimum.covariance else {}
    known: dict[str, Any] = {name: x for name, x in matrices.items() if x is not None}
    files = {RECORD: record, MATRICES: lambda path: np.savez(path, **known)}
    return {f"{SAVED}/{name}": x for name, x in {**native_files(fit.model), **files}.items()}


def load_fit(folder: str | PathLike[str]) -> Fit:
    """The fit that `Fit.save` or `sca fit --save` left in a folder."""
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


def _ss3_check(saved: dict[str, Any] | None) -> Ss3Check | None:
    if saved is None:
        return None
    check = Ss3Check(**saved)
    # What was not finite was written as null.
    components = {name: float(np.array(x, float)) for name, x in dict(check.components).items()}
    return replace(
        check, difference=float(np.array(check.difference, float)), components=components
    )


def _optimum(problem: StockProblem, record: dict[str, Any], path: Path) -> Optimum:
    table = problem.parameters
    values = np.array([record["values"][name] for name in table.names], float)
    if (values != table.values)[~table.free].any():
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
        objective=float(np.array(record["objective"], float)),  # null where it was not finite
        max_gradient=float(np.array(record["max_gradient"], float)),
        evaluations=int(record["evaluations"]),
        others=others,
        curvature=matrices.get("curvature"),
        hessian=matrices.get("hessian"),
        covariance=Covariance(matrices["directions"], matrices["flat"]) if has_errors else None,
    )
