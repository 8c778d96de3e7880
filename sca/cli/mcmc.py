"""`sca mcmc`."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from sca.cli.options import Out, Seed, Settings, parse_settings, print_table, save
from sca.cli.stock import load_model
from sca.errors import InputError, warn

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_SHOWN = 20  # parameters


def mcmc(
    model: Annotated[
        Path,
        typer.Argument(metavar="MODEL", help="A model, as for `sca fit`, or a table of tags."),
    ],
    chains: Annotated[int, typer.Option(metavar="C", help="Chains to run.")] = 4,
    draws: Annotated[int, typer.Option(metavar="N", help="Draws to keep from each.")] = 1000,
    warmup: Annotated[int, typer.Option(metavar="N", help="Draws that tune each first.")] = 500,
    target_accept: Annotated[float, typer.Option(help="Nearer 1 takes shorter steps.")] = 0.9,
    seed: Seed = 1,
    settings: Settings = None,
    out: Out = None,
) -> None:
    """Draw from the posterior of a stock or tag model."""
    from sca.results.sample import check_options, sample

    began = time.perf_counter()
    options: Any = {"chains": chains, "draws": draws, "warmup": warmup, "seed": seed}
    check_options(**options, target_accept=target_accept)
    of_tags = model.suffix.lower() in _TABLES or ".xlsx#" in model.name
    fit, inputs, said = _fit_tags(model, settings) if of_tags else _fit_stock(model, settings)
    data = sample(fit, **options, target_accept=target_accept)

    import pandas as pd

    from sca.inference import posterior

    found, parameters = posterior.diagnose(data), posterior.parameter_table(data)
    summary: dict[str, object] = {**found, "seed": seed, "warnings": [*said, *found["warnings"]]}
    files: dict[str, Any] = {
        "posterior.nc": lambda path: data.to_netcdf(str(path), engine=posterior.NETCDF),
        "summary.json": summary,
        "parameters.csv": parameters,
    }
    if not of_tags:
        from sca.results.draws import probabilities, timeseries

        summary["probabilities"], files["timeseries.csv"] = probabilities(data), timeseries(data)
    summary["seconds"] = time.perf_counter() - began
    save(out, files, inputs)
    if len(parameters) <= _SHOWN:
        print_table(parameters, "Medians and 95% intervals")
    else:
        print_table(parameters.nsmallest(_SHOWN, "ess_bulk"), f"The {_SHOWN} slowest to mix")
    if not of_tags:
        shares = pd.Series(summary["probabilities"], name="probability").rename_axis("status")
        print_table(shares.to_frame(), digits=3)
    print(summary["verdict"])


def _fit_stock(path: Path, settings: list[str] | None) -> tuple[Any, list[Path], list[str]]:
    loaded = load_model(path, settings)
    from sca.advice.problem import stock_problem
    from sca.inference.optimiser import minimise
    from sca.results.fitting import Fit

    problem = stock_problem(loaded.model)
    fit = Fit(loaded.model, problem, minimise(problem, hessian=False))
    said = [] if fit.converged else ["The fit that the chains start from did not converge."]
    warn(said)
    return fit, loaded.inputs, [*loaded.warnings, *said]


def _fit_tags(path: Path, settings: list[str] | None) -> tuple[Any, list[Path], list[str]]:
    """The options of `sca tags` come as settings, such as `--set natural_mortality=0.06`."""
    from sca.standalone.brownie import fit_tags

    fixed = parse_settings(settings)
    options = {
        name: fixed.pop(name) for name in ("latent_lags", "survival", "classic") if name in fixed
    }
    if not options.get("classic") and "natural_mortality" not in fixed:
        raise InputError("a table of tags needs --set natural_mortality=M, or =estimate")
    fit = fit_tags(path, fixed=fixed, **options)
    return fit, [path], fit.warnings
