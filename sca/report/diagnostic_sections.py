"""The sections of the page that test the fit."""

from collections.abc import Callable, Iterator
from functools import partial, wraps
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from sca import plots
from sca.diagnostics.hindcasts import Hindcast
from sca.diagnostics.influences import Influence
from sca.diagnostics.production import ProductionModel
from sca.diagnostics.residual_tests import Residuals
from sca.diagnostics.retrospectives import Retrospective
from sca.diagnostics.scale import SourceProfile
from sca.model.stock import Model
from sca.plots.stock_style import label, measure
from sca.report.diagnostic_results import DiagnosticResults
from sca.report.parts import Figure, Note, Part, ReportTable, in_groups, tall

Section = Callable[[DiagnosticResults], Iterator[Part]]

_BARS = "Bars are the 95% intervals that the likelihood gives the observations."
_BUBBLES = "Filled circles are more than expected, and open ones less; area shows size, up to 5."
_TAILS = "Any tails that the likelihood pools are in their end bins."
_TITLES = {
    "residuals": "analysis of residuals",
    "weights": "check of weights",
    "production_model": "production model",
    "influence": "analysis of influence",
}


def of_result(name: str) -> Callable[[Callable[[Any], Iterator[Part]]], Section]:
    """A section that shows one diagnostic's result and its warnings, or why there is none."""

    title = f"The {_TITLES.get(name, name)}"

    def section(parts: Callable[[Any], Iterator[Part]]) -> Section:
        @wraps(parts)
        def shown(done: DiagnosticResults) -> Iterator[Part]:
            if name in done.not_run:
                yield Note(f"{title} was not run. {done.not_run[name]}")
                return
            yield from parts(done.results[name])
            yield from (Note(f"{title}: {said}") for said in done.notes[name])

        return shown

    return section


def fits(done: DiagnosticResults) -> Iterator[Part]:
    fit, found = done.fit, done.results.get("residuals")
    details = fit.details
    for (source, kind), rows in details.values.groupby(["source", "kind"], sort=False):
        if kind.endswith(" at age"):
            caption = f"{source}, observed in each year (points) and expected over all (lines)."
        else:
            caption = f"{source}, observed and expected. {_BARS}"
        yield Figure(partial(plots.fit_to_values, fit, source), caption)
        if found is None or source not in found.table.index:
            continue
        if kind.endswith(" at age"):
            caption = f"Pearson residuals of {source}. {_BUBBLES}"
            yield Figure(partial(plots.residual_bubbles, found, source), caption)
        elif rows["time"].nunique() > 2:
            caption = (
                f"Residuals of {source}. About 95% should lie in the grey band, with no trend."
            )
            yield Figure(partial(plots.residual_runs, found, source), caption)
    if len(details.recaptures):
        caption = "Tags recaptured in each year, observed and expected."
        yield Figure(partial(plots.tag_recaptures, details), caption)
        caption = "Residuals of recaptures by year of release and of recapture, in Poisson SDs."
        yield Figure(partial(plots.tag_residuals, details), caption)
        yield ReportTable("recaptures", details.recaptures)
    yield ReportTable("fitted_values", details.values.drop(columns="normal"))


def compositions(done: DiagnosticResults) -> Iterator[Part]:
    fit, found = done.fit, done.results.get("residuals")
    for (source, kind), rows in fit.details.compositions.groupby(["source", "kind"], sort=False):
        fitted = (rows["weight"] > 0).any()
        caption = f"{source}, summed over samples by their sizes. {_TAILS}"
        caption += "" if fitted else " These are not fitted."
        yield Figure(partial(plots.fit_to_compositions, fit, source), caption)
        years = rows["year"][rows["weight"] > 0].nunique()
        if years > 1 and kind != "patterns":
            caption = f"{measure(kind)} in {source}, observed and expected. {_BARS}"
            yield Figure(partial(plots.fit_to_values, fit, source), caption)
        if years > 1 and kind not in ("patterns", "ages at length"):
            caption = f"{source} by year" + ", for the last 24" * (years > 24) + "."
            height = max(tall(min(years, 24), 0.17), 3.5)
            yield Figure(partial(plots.fit_by_year, fit, source), caption, height)
        if fitted and found:
            summed = ", summed over years" * (kind == "ages at length")
            lone = rows["time"][rows["weight"] > 0].nunique() == 1 and not summed
            caption = f"Pearson residuals of {source}{summed}. {'' if lone else _BUBBLES}"
            yield Figure(partial(plots.residual_bubbles, found, source), caption, 4.2)


@of_result("residuals")
def residuals(found: Residuals) -> Iterator[Part]:
    sources = list(found.table.dropna(subset="sdnr").index)
    for some in in_groups(sources):
        yield Figure(
            partial(plots.quantiles, found, some),
            "One-step-ahead residuals against the standard normal. Under the right model they "
            "follow the dashed line. A steeper slope means noisier data than assumed.",
            4.2,
        )
    yield ReportTable(
        "residual_tests",
        found.table.drop(columns=["kind", "fleet"]),
        "Tests of residuals. RMSE is of the log for lognormal data, and of the mean for "
        "compositions. SDNR is the spread of the one-step-ahead residuals, and should be near 1. "
        "A small p shows a trend (runs), a wrong spread (SDNR), or a lasting bias (bins).",
    )
    for name in ("values", "compositions", "means"):
        yield ReportTable(f"residuals_of_{name}", getattr(found, name))


@of_result("weights")
def weights(table: pd.DataFrame) -> Iterator[Part]:
    if len(table):
        yield Figure(
            partial(plots.weighting, table),
            "What each method would multiply the sample sizes by, with Francis's 95% interval.",
            tall(len(table) + 1, 0.26),
        )
        yield ReportTable(
            "weights", table, "The present factors on sample size, and each method's multiplier."
        )


def profiles(done: DiagnosticResults) -> Iterator[Part]:
    names = [x for x in (*done.results, *done.not_run) if x.startswith("profile of ")]
    for number, name in enumerate(names, 1):
        yield from of_result(name)(partial(_profile, number))(done)


def _profile(number: int, found: SourceProfile) -> Iterator[Part]:
    name = found.curves.index.name
    yield Figure(
        found.plot,
        f"Profile of {name} by source of data, each from its own lowest. Sources whose lowest "
        "points lie apart disagree.",
        4.2,
    )
    yield Figure(
        partial(found.profile.plot, "component"),
        f"Profile of {name} by component. Its runs are in tables/profile_{number}_runs.csv.",
        4.2,
    )
    yield ReportTable(f"profile_{number}_runs", found.profile.runs)
    yield ReportTable(f"profile_{number}_sources", found.curves)
    yield ReportTable(
        "",
        found.table,
        f"The {name} that each source prefers, its change over the range, and what it would gain "
        "by moving there from the best value overall.",
    )


def retrospective(done: DiagnosticResults) -> Iterator[Part]:
    return of_result("retrospective")(partial(_retrospective, done.fit.model))(done)


def _retrospective(model: Model, found: Retrospective) -> Iterator[Part]:
    def draw(series: str, ax: Axes) -> None:
        found.plot(series, ax).set_ylabel(label(model, series))

    for series, words in (("ssb", "Spawning output"), ("f", "F"), ("recruits", "Recruitment")):
        caption = f"{words} as estimated without the last years of data."
        yield Figure(partial(draw, series), caption)
    table = found.differences.rename(index=str).rename_axis("peel")
    table.loc["mean (Mohn's rho)"] = found.mohns_rho
    caption = "Each peel's relative difference from the fit, in its own last year."
    yield ReportTable("retrospective", table, caption)
    yield ReportTable("retrospective_runs", found.runs)
    yield ReportTable("retrospective_series", found.timeseries)


@of_result("hindcast")
def hindcast(found: Hindcast) -> Iterator[Part]:
    for source in found.table.index:
        caption = f"Hindcast of {source}. Each thin line is a peel, and ends in its prediction."
        yield Figure(partial(found.plot, source), caption)
    if found.table.empty:
        yield Note("The peeled years have no observations to predict.")
    yield ReportTable(
        "hindcast",
        found.table.drop(columns="kind"),
        "Mean absolute errors (MAE) of the predictions, and of repeating the last observation. "
        "Their ratio is MASE. Errors of lognormal indices are of the log.",
    )
    yield ReportTable("hindcast_series", found.series)


@of_result("production_model")
def production_model(found: ProductionModel) -> Iterator[Part]:
    yield Figure(
        found.plot,
        "Spawning output when the stock's scale is fitted to catches and indices alone. Where it "
        "differs from the full model, the compositions or recruitment deviations set the result.",
    )
    for source in found.index["source"].unique():
        yield Figure(partial(found.plot, source), f"Each model's fit to {source}.")
    yield ReportTable(
        "production_model", found.table, "Each model's fit to the indices, and its last year."
    )


@of_result("influence")
def influence(found: Influence) -> Iterator[Part]:
    yield Note(f"From derivatives, with no refit. The catch advice is for {found.advice}.")
    shown = {
        "sources": (found.table, "1% more weight on a source of data, or on a penalty"),
        "observations": (found.observations, "1% more weight on one year's observations"),
        "parameters": (found.parameters, "a 1% larger value of a fixed parameter"),
    }
    for of, (table, cause) in shown.items():
        if len(table):
            caption = f"How the results change with {cause}. The largest effects are shown."
            yield Figure(partial(found.plot, of), caption, tall(min(len(table), 10) + 1, 0.3))
    caption = "Elasticities: the percent change in each result for one percent more {}."
    yield ReportTable("influence_of_sources", found.table, caption.format("weight"))
    yield ReportTable(
        "influence_of_parameters", found.parameters, caption.format("of a fixed parameter")
    )
    yield ReportTable("influence_of_observations", found.observations)


def refits(done: DiagnosticResults) -> Iterator[Part]:
    if (found := done.results.get("jitter")) is not None:
        yield Figure(found.plot, "The objective that each random start led to.")
        yield ReportTable("jitter", found.runs)
    if (found := done.results.get("self_test")) is not None:
        yield Figure(
            found.plot,
            "Errors in spawning output when the model is fitted to its own simulated data.",
        )
        yield ReportTable(
            "self_test",
            found.table,
            "Estimates in the self-test, their median relative error (bias), "
            "and the coverage of 95% intervals.",
        )
    yield from (Note(x) for name in ("jitter", "self_test") for x in done.notes.get(name, ()))
