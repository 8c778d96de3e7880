"""Figures of a CPUE standardisation."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from sca.plots import style
from sca.plots.protocols import CpueIndexLike
from sca.plots.style import OneOrMore, chosen


def cpue_index(results: OneOrMore[CpueIndexLike], ax: Axes | None = None) -> Axes:
    """Draw standardised indices with 95% intervals. A single one has the raw series beside it.

    Args:
        results: the result of `sca.standardise_cpue`, or a list or dict of them to compare.
        ax: the axis to draw on; a new one by default.
    """
    ax = style.axis(ax, "Year", "Catch rate, relative to its mean")
    named = style.labelled(results)
    for number, (label, result) in enumerate(named.items()):
        table, colour = result.index, style.colour(number)
        year = _positions(table.year)
        spread = np.exp(1.96 * table.log_se)
        low, high = table["index"] / spread, table["index"] * spread
        ax.fill_between(year, low, high, color=colour, alpha=0.2, linewidth=0)
        ax.plot(
            year, table["index"], "o-", color=colour, label=label or "Standardised, 95% interval"
        )
        if table.extrapolated.any():
            marked = table["index"].where(table.extrapolated)
            name = None if number else "Extrapolated"
            ax.plot(year, marked, "o", color=colour, markerfacecolor="white", label=name)
        if len(named) == 1:
            ax.plot(year, table.observed, "x", color=style.RED, label="Observed, geometric mean")
            ax.plot(year, table.nominal, "+", color=style.BLACK, label="Total catch / total effort")
    return style.legend(ax, from_zero=True)


def cpue_residuals(
    result: CpueIndexLike,
    ax: Axes | None = None,
    against: Literal["expected", "year", "normal"] = "expected",
) -> Axes:
    """Draw a CPUE model's quantile residuals, which are standard normal if the model is right.

    Args:
        result: the result of `sca.standardise_cpue`.
        ax: the axis to draw on; a new one by default.
        against: the x axis: the "expected" catch, the "year", or the "normal" quantiles.
    """
    names = {"expected": "Expected catch (fish)", "year": "Year", "normal": "Normal quantile"}
    ax = style.axis(ax, names[chosen(against, names)], "Quantile residual")
    table = result.residuals
    dots: dict[str, Any] = {"s": 10, "alpha": 0.4, "color": style.BLUE, "linewidths": 0}
    if against == "normal":
        normal = ndtri((np.arange(len(table)) + 0.5) / len(table))
        ax.scatter(normal, np.sort(table["quantile"]), **dots)
        ax.axline((0, 0), slope=1, color=style.GREY)
        return ax
    ax.scatter(_positions(table[against]), table["quantile"], **dots)
    ax.axhline(0, color=style.GREY)
    if against == "year":
        means = table.groupby("year")["quantile"].mean()
        ax.plot(_positions(means.index), means, "_", markersize=14, color=style.RED, label="Mean")
        style.legend(ax)
    return ax


def _positions(years: pd.Series | pd.Index) -> list[str | float]:
    return [style.literal(year) if isinstance(year, str) else year for year in years]
