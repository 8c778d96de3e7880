"""What a comparison takes from a fit, or from a folder that has only a fit's results."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sca.advice.reference_points import MAIN_POINTS
from sca.diagnostics import comparisons
from sca.diagnostics.catch_advice import advised_year
from sca.diagnostics.comparisons import SERIES
from sca.diagnostics.run_summary import RunSummary
from sca.errors import InputError
from sca.formats.loading import holds_model, read_model
from sca.formats.native import MODEL_FILE
from sca.formats.tables import read_table, refuse_rows
from sca.formats.text import read_text
from sca.model.stock import Model
from sca.results.fitting import Fit
from sca.results.loading import load_fit, saved_folder

_FILES = ("summary.json", "timeseries.csv", "parameters.csv")
_SERIES = [name + end for name in SERIES for end in ("", "_se")]


class StoredResults(NamedTuple):
    """The files that `sca fit` writes, with no model to compute anything more from."""

    columns: dict[str, float | str]
    likelihood: dict[str, float]
    timeseries: pd.DataFrame
    parameters: pd.DataFrame
    advice_year: int


Source: TypeAlias = Model | Fit | StoredResults


def read_source(
    path: str | PathLike[str], changes: Mapping[str, object] | None = None
) -> tuple[Source, list[Path]]:
    """A model, a saved fit or stored results, and the files that were read."""
    path = Path(path)
    saved = saved_folder(path)
    if not saved and (holds_model(path) or not (path / _FILES[0]).is_file()):
        return read_model(path, changes=changes)
    if changes:
        raise InputError("--set changes a model before it is fitted, and these are results", path)
    files = [path / name for name in _FILES]
    return (load_fit(saved), [*saved.iterdir(), *files]) if saved else (_stored(path), files)


def _stored(folder: Path) -> StoredResults:
    path = folder / _FILES[0]
    try:
        summary = dict(json.loads(read_text(path)))
        if "likelihood" not in summary:
            raise InputError("these are not the results of one fit of a stock model", folder)
        likelihood = {name: _number(x) for name, x in summary["likelihood"].items()}
        columns = _columns(summary)
        advice_year = int(summary.get("advice_year", 0))
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"the summary is damaged ({error!r})", path) from None
    numbers = dict.fromkeys([*_SERIES, "catch", "catch_se"], float)
    series = _read(folder / _FILES[1], {"year": int, "forecast": bool} | numbers)
    kinds = {"name": str, "status": str, "estimate": float, "se": float}
    parameters = _read(folder / _FILES[2], kinds)
    refuse_rows(series, series["year"].duplicated(), "this year is there twice")
    if series["forecast"].all():
        raise InputError("there are no years before the forecast", folder / _FILES[1])
    last = int(series["year"][~series["forecast"]].max())
    columns["last_data_year"] = last
    ahead = advice_year if last < advice_year <= series["year"].max() else last + 1
    return StoredResults(columns, likelihood, series, parameters, ahead)


def _read(path: Path, kinds: Mapping[str, type]) -> pd.DataFrame:
    numbers = [name for name, kind in kinds.items() if kind is float]
    return read_table(path, kinds, blank=numbers, others="drop")


def _number(x: object) -> float:
    """What was not finite was written as null."""
    return float(np.array(x, float))


def _columns(summary: Mapping[str, Any]) -> dict[str, float | str]:
    return {
        "converged": bool(summary["converged"]),
        **{name: _number(summary[name]) for name in ("objective", "ssb0")},
        **{name: _number(summary["reference_points"].get(name)) for name in MAIN_POINTS},
        "estimated_parameters": summary["estimated_parameters"],
        "max_gradient": _number(summary["max_gradient"]),
        "notes": " ".join(summary["warnings"]),
    }


def path_names(paths: list[Path]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    files = (path.resolve() for path in paths)
    whole = [(x.parent if x.name == MODEL_FILE else x).parts for x in files]
    for length in range(1, max(map(len, whole), default=1) + 1):
        names = ["/".join(x[-length:]).removesuffix(".toml") for x in whole]
        if len(set(names)) == len(set(whole)):
            break
    counts = (names[: i + 1].count(name) for i, name in enumerate(names))
    return [f"{name} ({n})" if n > 1 else name for name, n in zip(names, counts, strict=True)]


def model_of(source: Source) -> Model | None:
    if isinstance(source, StoredResults):
        return None
    return source.model if isinstance(source, Fit) else source


def years_of(source: Source) -> tuple[range, int]:
    """Those with data, and that of the advice."""
    if isinstance(source, StoredResults):
        first, last = source.timeseries["year"].min(), int(source.columns["last_data_year"])
        return range(first, last + 1), source.advice_year
    model = source.model if isinstance(source, Fit) else source
    return range(model.years[0], model.last_data_year + 1), advised_year(model)


def summarised(source: Fit | StoredResults, advice_year: int) -> RunSummary:
    if isinstance(source, StoredResults):
        return _of_stored(source, advice_year)
    columns = _columns(source.summary()) | {"last_data_year": source.model.last_data_year}
    advice, said = comparisons.advice_columns(source, advice_year)
    columns |= advice | comparisons.parameter_columns(source.parameters)
    columns["notes"] = " ".join([*source.warnings, *said])
    series = comparisons.compared_series(source)
    return RunSummary(columns, source.likelihood.to_dict(), timeseries=series)


def _of_stored(stored: StoredResults, year: int) -> RunSummary:
    table = stored.timeseries
    depletion = table["ssb"] / stored.columns["ssb0"]
    # The stored error is of use only if it is of this same ratio.
    same = np.isclose(table["depletion"], depletion, rtol=1e-6).all()
    table = table.assign(
        depletion=depletion, depletion_se=table["depletion_se"] if same else np.nan
    )
    then = table.set_index("year").reindex([year]).iloc[0]
    advice = {
        "advice_year": year,
        "advice_basis": "the stored forecast" if pd.notna(then["catch"]) else "no forecast",
        **{f"advice_{x}{end}": then[x + end] for x in ("catch", "ssb") for end in ("", "_se")},
    }
    series = {name: table[name].to_numpy() for name in ("year", *_SERIES)}
    columns = stored.columns | advice | comparisons.parameter_columns(stored.parameters)
    return RunSummary(columns, stored.likelihood, timeseries=series)
