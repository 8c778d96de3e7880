"""Figures of tag recoveries."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sca.errors import InputError
from sca.plots import style
from sca.plots.protocols import RecapturesLike, TagFitLike
from sca.plots.style import OneOrMore, chosen


def tag_rates(fits: OneOrMore[TagFitLike], ax: Axes | None = None) -> Axes:
    """Draw a tag model's F by year with 95% intervals, or its survival in the classic form.

    Args:
        fits: the result of `sca.fit_tags`, or a list or dict of them to compare.
        ax: the axis to draw on; a new one by default.
    """
    named = style.labelled(fits)
    classic = {not fit.parameters.name.str.startswith("F_").any() for fit in named.values()}
    if len(classic) > 1:
        raise InputError("the classic form has no F to draw beside that of other fits")
    prefix, unit = ("survival_", "Yearly survival") if True in classic else ("F_", "F (per year)")
    ax = style.axis(ax, "Year", unit)
    for number, (label, fit) in enumerate(named.items()):
        rates = fit.parameters[fit.parameters.name.str.startswith(prefix)]
        year = rates.name.str.removeprefix(prefix).astype(int) + 0.08 * number
        spread = np.exp(np.minimum(1.96 * rates.se / rates.estimate, 3))
        high = (rates.estimate * spread).clip(upper=1 if True in classic else None)
        ax.vlines(year, rates.estimate / spread, high, color=style.colour(number))
        ax.plot(year, rates.estimate, "o-", color=style.colour(number), label=label)
    return style.legend(ax, from_zero=True)


def tag_recaptures(
    fits: OneOrMore[RecapturesLike], ax: Axes | None = None, by: str = "year"
) -> Axes:
    """Draw the observed and expected numbers of tags recaptured.

    Args:
        fits: the result of `sca.fit_tags` or the fit of a stock model with tags, or a list or dict
            of them.
        ax: the axis to draw on; a new one by default.
        by: sum by recovery "year", by year of "release", or by "lag", the years at liberty.
    """
    names = {"year": "Recovery year", "release": "Release year", "lag": "Years at liberty"}
    ax = style.axis(ax, names[chosen(by, names)], "Recaptures (fish)")
    for number, (label, fit) in enumerate(style.labelled(fits).items()):
        table = fit.recaptures
        year, release = table.recovery_year, table.release_year
        group = {"year": year, "release": release, "lag": year - release}[by]
        sums = table.groupby(group)[["observed", "expected"]].sum()
        if number == 0:
            ax.plot(sums.observed, "o", color=style.BLACK, label="Observed", zorder=3)
        ax.plot(sums.expected, color=style.colour(number), label=label or "Expected")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return style.legend(ax, from_zero=True)


def tag_residuals(fit: RecapturesLike, ax: Axes | None = None) -> Axes:
    """Draw Pearson residuals of recaptures by year of release and of recovery, as circles' areas.

    Args:
        fit: the result of `sca.fit_tags`, or the fit of a stock model with tags.
        ax: the axis to draw on; a new one by default.
    """
    ax = style.axis(ax, "Recovery year", "Release year")
    cells = fit.recaptures.groupby(["recovery_year", "release_year"])
    sums = cells[["observed", "expected"]].sum().reset_index()
    residual = (sums.observed - sums.expected) / np.sqrt(sums.expected)
    area = 1000 / max(sums.recovery_year.nunique(), 12)
    for sign, colour, label in ((1, style.BLUE, "More"), (-1, style.RED, "Fewer")):
        shown = sums[sign * residual > 0]
        size = area * abs(residual[shown.index])
        look: dict[str, Any] = {"edgecolor": colour, "facecolor": colour if sign > 0 else "none"}
        ax.scatter(shown.recovery_year, shown.release_year, size, **look)
        ax.scatter([], [], 2 * area, label=f"{label} than expected, by 2 SD", **look)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return style.legend(ax, loc="upper left", labelspacing=1.2)
