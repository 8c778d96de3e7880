"""`sca cpue`."""

from typing import Annotated, Any

from typer import Option

from sca.cli.options import (
    Out,
    TablePath,
    exit_unless_converged,
    figure,
    parse_pair,
    print_table,
    save,
)


def cpue(
    table: TablePath,
    formula: Annotated[
        list[str] | None,
        Option(help="Such as 'catch ~ year + C(month)'. Repeatable. [default: catch ~ year]"),
    ] = None,
    effort: Annotated[str, Option(help="The column of effort, or 'none'.")] = "effort",
    year: Annotated[str, Option(help="The column of years.")] = "year",
    distribution: Annotated[
        list[str] | None, Option(help="poisson or negative_binomial. [default: both]")
    ] = None,
    exclude: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Rows to leave out. Repeatable.")
    ] = None,
    repeats: Annotated[str | None, Option(help="A column of the times each row counts.")] = None,
    se: Annotated[str, Option(help="A year's error: of_mean or mean_of_se.")] = "of_mean",
    fleet: Annotated[str, Option(help="The fleet to name in model_index.csv.")] = "cpue",
    out: Out = None,
) -> None:
    """Standardise catch rates into a yearly index."""
    from sca.standalone.counts import DISTRIBUTIONS
    from sca.standalone.cpue import standardise_cpue

    excluded: dict[str, list[str]] = {}
    for rule in exclude or ():
        column, value = parse_pair(rule, "--exclude", "COLUMN=VALUE")
        excluded.setdefault(column, []).append(value)
    result = standardise_cpue(
        table,
        formula or "catch ~ year",
        effort=None if effort.lower() == "none" else effort,
        year=year,
        distributions=[name.replace("-", "_") for name in distribution or DISTRIBUTIONS],
        exclude=excluded,
        repeats=repeats,
        se=se.replace("-", "_"),  # type: ignore[arg-type]
    )
    shown = ["formula", "distribution", "parameters", "aic", "delta_aic", "theta"]
    print_table(result.models.sort_values("aic")[shown], "Models")
    print_table(result.index, f"Index from {result.formula} ({result.distribution})", digits=4)
    chosen = result.models[result.models.chosen].drop(columns="chosen").to_dict("records")[0]
    files: dict[str, Any] = {
        "summary.json": {**chosen, "warnings": result.warnings},
        "index.csv": result.index,
        "model_index.csv": result.as_data(fleet),
        "models.csv": result.models,
        "coefficients.csv": result.coefficients,
        "residuals.csv": result.residuals,
        "index.png": figure("cpue_index", result),
    }
    for against in ("expected", "year", "normal"):
        files[f"residuals_{against}.png"] = figure("cpue_residuals", result, against=against)
    save(out, files, [table])
    exit_unless_converged(result.converged)
