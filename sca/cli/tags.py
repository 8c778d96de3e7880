"""`sca tags`."""

import warnings
from typing import Annotated, Any

from typer import Option

from sca.cli.batches import parse_range
from sca.cli.options import (
    Out,
    Settings,
    TablePath,
    exit_unless_converged,
    parse_settings,
    parse_value,
    print_table,
    save,
)
from sca.errors import InputError, InputWarning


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

    axes = dict(map(parse_range, profile or ()))
    if len(axes) < len(profile or ()):
        raise InputError("--profile gives the same name twice")
    rates = {
        "natural_mortality": natural_mortality,
        "retention": retention,
        "reporting": reporting,
        "initial_loss": initial_loss,
    }
    options: dict[str, Any] = {
        k: parse_value(text) for k, text in rates.items() if text is not None
    }
    options |= {"latent_lags": latent_lags, "survival": survival, "classic": classic}
    try:
        with warnings.catch_warnings(record=True) as raised:  # the table's are not the fit's own
            fit = fit_tags(table, fixed=parse_settings(settings), **options)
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
    ridge = None
    if axes:
        from sca.diagnostics import profiles

        ridge = profiles.profile(fit.model, axes)
        print_table(ridge.intervals(), "95% likelihood intervals")
        files["profile.csv"] = ridge.runs
    if out:
        from sca.plots.style import image, offscreen
        from sca.plots.tags import tag_rates, tag_recaptures, tag_residuals

        plots = {"rates": tag_rates, "recaptures": tag_recaptures, "residuals": tag_residuals}
        files |= {f"{name}.png": image(plot(fit, offscreen())) for name, plot in plots.items()}
        if ridge is not None:
            files["profile.png"] = image(ridge.plot(ax=offscreen()))
    save(out, files, [table])
    exit_unless_converged(fit.converged)
