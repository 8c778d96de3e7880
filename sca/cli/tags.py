"""`sca tags`."""

import warnings
from typing import Annotated, Any

from typer import Option

from sca.cli import options
from sca.cli.batches import parse_ranges
from sca.cli.options import (
    Out,
    Settings,
    TablePath,
    exit_unless_converged,
    figure,
    print_table,
    save,
)
from sca.errors import InputWarning


def _rate(text: str) -> Any:
    return Option(metavar="X|estimate", help=text)


def tags(
    table: TablePath,
    natural_mortality: Annotated[str | None, _rate("Per year.")] = None,
    retention: Annotated[
        str | None, _rate("The share of tags kept each year. [default: estimate]")
    ] = None,
    reporting: Annotated[
        str | None, _rate("The share of recaptures reported. [default: 1]")
    ] = None,
    initial_loss: Annotated[str | None, _rate("The share lost at release. [default: 0]")] = None,
    latent_lags: Annotated[
        int | None, Option(help="Years at liberty with their own multiplier on F. [default: 4]")
    ] = None,
    survival: Annotated[str, Option(help="printed, or lagged by a year.")] = "printed",
    classic: Annotated[
        bool, Option("--classic", help="Fit a survival and a recovery rate for each year.")
    ] = False,
    profile: Annotated[
        list[str] | None,
        Option(metavar="NAME=START:STOP:STEP", help="Also profile a parameter. Two make a grid."),
    ] = None,
    settings: Settings = None,
    out: Out = None,
) -> None:
    """Estimate mortality from tag recoveries (the Brownie model)."""
    from sca.standalone.brownie import fit_tags

    axes = parse_ranges(profile or [])
    rates = {
        "natural_mortality": natural_mortality,
        "retention": retention,
        "reporting": reporting,
        "initial_loss": initial_loss,
    }
    given = {name: options.parse_value(text) for name, text in rates.items() if text is not None}
    given |= {"latent_lags": latent_lags, "survival": survival, "classic": classic}
    try:
        with warnings.catch_warnings(record=True) as raised:  # the table's are not the fit's own
            fit = fit_tags(table, fixed=options.parse_settings(settings), **given)
    finally:
        for each in raised:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)
    said = [str(each.message) for each in raised if each.category is InputWarning]
    print_table(fit.parameters[["name", "estimate", "se"]])
    print(
        f"Objective {fit.objective:.4f}, AIC {fit.aic:.2f}, overdispersion {fit.overdispersion:.2f}"
    )
    summary = {k: getattr(fit, k) for k in ("converged", "objective", "aic", "overdispersion")}
    summary["warnings"] = list(dict.fromkeys([*said, *fit.warnings]))
    files: dict[str, Any] = {
        "summary.json": {"form": fit.model.shape.form, **summary},
        "parameters.csv": fit.parameters,
        "recaptures.csv": fit.recaptures,
    }
    for name in ("rates", "recaptures", "residuals"):
        files[f"{name}.png"] = figure(f"tag_{name}", fit)
    if axes:
        from sca.diagnostics import profiles

        ridge = profiles.profile(fit.model, axes)
        print_table(ridge.intervals(), "95% likelihood intervals")
        files |= {"profile.csv": ridge.runs, "profile.png": figure("profile", ridge)}
    save(out, files, [table])
    exit_unless_converged(fit.converged)
