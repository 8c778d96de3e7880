"""`sca forecast`."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from sca.cli.options import (
    Out,
    Settings,
    exit_unless_converged,
    parse_settings,
    print_table,
    save,
)
from sca.cli.stock import NoHessian, Par, load_model
from sca.errors import InputError, warn

if TYPE_CHECKING:
    from sca.model.stock import Model
    from sca.results.fitting import Fit
    from sca.results.forecasting import CatchTables
    from sca.results.posterior import StockPosterior

_BY_YEAR = ["year", "ofl", "abc", "acl", "catch", "f", "ssb", "depletion", "recruits", "note"]


PosteriorFile = Annotated[
    Path | None,
    typer.Option("--posterior", metavar="FILE", help="The model's posterior.nc, from sca mcmc."),
]


class Assessed(NamedTuple):
    assessed: "Model | Fit | StockPosterior"
    inputs: list[Path]  # which no result may replace
    warnings: list[str]


def load_assessed(
    path: Path, settings: list[str] | None, posterior: Path | None, par: Path | None = None
) -> Assessed:
    """A model, a saved fit or a posterior, after its `--set` changes."""
    from sca.formats.loading import holds_model
    from sca.results.forecasting import with_settings
    from sca.results.loading import load_fit, saved_folder
    from sca.results.posterior import FILE, StockPosterior

    changes, more = parse_settings(settings), [posterior] if posterior else []
    sampled = path.suffix == ".nc" or ((path / FILE).is_file() and not holds_model(path))
    if not (sampled or (folder := saved_folder(path))):
        if (path / "summary.json").is_file() and not holds_model(path):
            raise InputError("these results have no saved fit; `sca fit --save` makes one", path)
        loaded = load_model(path, settings, par)
        return Assessed(loaded.model, [*loaded.inputs, *more], loaded.warnings)
    if par:
        raise InputError("--par is for a new fit, and this one is saved", path)
    if sampled:
        own = StockPosterior(path)
        own.fit = with_settings(own.fit, changes)
        return Assessed(own, [own.source or path], [])
    assert folder is not None
    return Assessed(with_settings(load_fit(folder), changes), [*folder.iterdir(), *more], [])


def forecast(
    model: Annotated[
        Path,
        typer.Argument(
            metavar="MODEL", help="A model, or the folder of a saved fit or of a posterior."
        ),
    ],
    out: Out = None,
    settings: Settings = None,
    no_hessian: NoHessian = False,
    par: Par = None,
    posterior: PosteriorFile = None,
) -> None:
    """Give the forecast with its OFL and ABC, catch options, and a decision table."""
    began = time.perf_counter()
    loaded = load_assessed(model, settings, posterior, par)
    from sca.model.stock import Model
    from sca.results import forecasting

    assessed = loaded.assessed
    if no_hessian:
        if not isinstance(assessed, Model):
            raise InputError("--no-hessian is for a new fit, and this one is saved", model)
        assessed = forecasting.fit_to_forecast(assessed, None, hessian=False)
    tables = forecasting.forecast(assessed, posterior=posterior)
    files: dict[str, Any] = forecasting.table_files(tables)
    files["summary.json"] |= {
        "warnings": list(dict.fromkeys([*loaded.warnings, *tables.warnings])),
        "seconds": time.perf_counter() - began,
    }
    try:
        _print(tables)
    finally:  # a closed pipe must not cost the results
        save(out, files, loaded.inputs)
    exit_unless_converged(tables.fit.converged or not tables.fit.fitted)


def _print(tables: "CatchTables") -> None:
    decisions = tables.decision_table
    last = decisions[decisions["year"] == (year := decisions["year"].max())]
    ssb = last.pivot(index="option", columns="state", values="ssb")
    ssb = ssb.loc[last["option"].unique(), last["state"].unique()]
    unmet = decisions[~decisions["reached"]].drop_duplicates(["option", "state"])
    ssb["not reached in"] = unmet.groupby("option")["state"].agg(", ".join)
    shown = {
        "Forecast": tables.forecast[_BY_YEAR],
        "Catch options": tables.catch_options.drop(columns=["year", "ssb_limit", "reached"]),
        f"SSB in {year}, by state": ssb,
    }
    print(*("".join(filter(str.isprintable, line)) for line in tables.basis), "", sep="\n")
    for title, table in shown.items():
        print_table(table.dropna(axis=1, how="all"), title)
    sys.stdout.flush()
    warn(tables.warnings)
