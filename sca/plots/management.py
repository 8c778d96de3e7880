"""Figures of harvest rules that were tested in closed loop."""

import pandas as pd
from matplotlib.axes import Axes

from sca.plots import style
from sca.plots.protocols import ClosedLoopLike

_MARKERS = "osD^v"
_LABELS = {
    "risk": "Chance that spawning biomass is below its limit",
    "worst_year_risk": "Chance of being below the limit, in the worst year",
    "risk_ever": "Chance of ever being below the limit",
    "overfished": "Chance that spawning biomass is below that at MSY",
    "overfishing": "Chance that F is above that at MSY",
    "depletion": "Last year's spawning biomass over unfished",
    "yield": "Mean landings (t a year)",
    "variability": "Mean yearly change in landings, as a share",
    "closed": "Share of years with no landings",
    "ssb": "Spawning biomass",
    "ssb_over_ssb0": "Spawning biomass over unfished",
    "f": "Fishing mortality",
    "landings": "Landings (t)",
}


def trade_off(
    result: ClosedLoopLike, x: str = "risk", y: str = "yield", ax: Axes | None = None
) -> Axes:
    """Draw a point for each harvest rule, by two measures. Lines span 90% of the replicates.

    Args:
        result: the result of `sca.closed_loop`.
        x: the column of its `table` for the x axis.
        y: the column for the y axis.
        ax: the axis to draw on; a new one by default.
    """
    table = result.table
    ax = style.axis(ax, x=_label(x, table), y=_label(y, table))
    for number, (rule, row) in enumerate(table.iterrows()):
        colour = style.colour(number)
        across, up = (
            [row.get(f"{name}_{end}", row[name]) for end in ("lower", "upper")] for name in (x, y)
        )
        ax.plot(across, [row[y]] * 2, color=colour, lw=1)
        ax.plot([row[x]] * 2, up, color=colour, lw=1)
        failed = [
            f"{row[f'failed_{what}']:.0f} {what}"
            for what in ("replicates", "refits")
            if row[f"failed_{what}"]
        ]
        label = style.literal(rule) + f" ({' and '.join(failed)} failed)" * bool(failed)
        marker = _MARKERS[number // len(style.PALETTE) % len(_MARKERS)]
        ax.plot(row[x], row[y], marker, color=colour, ms=7, label=label)
    return style.legend(ax)


def futures(result: ClosedLoopLike, series: str = "ssb_over_ssb0", ax: Axes | None = None) -> Axes:
    """Draw the simulated years under each harvest rule: the median, and 90% of the replicates.

    Args:
        result: the result of `sca.closed_loop`.
        series: a column of its `timeseries`, such as "ssb", "f" or "landings".
        ax: the axis to draw on; a new one by default.
    """
    ax = style.axis(ax, x="Year", y=_label(series, result.timeseries))
    for number, (rule, rows) in enumerate(result.timeseries.groupby("rule", sort=False)):
        spread = (
            rows[series].astype(float).groupby(rows["year"]).quantile([0.05, 0.5, 0.95]).unstack()
        )
        colour = style.colour(number)
        ax.fill_between(spread.index, spread[0.05], spread[0.95], color=colour, alpha=0.15, lw=0)
        ax.plot(spread.index, spread[0.5], color=colour, label=style.literal(rule))
    return style.legend(ax, from_zero=True)


def _label(name: str, table: pd.DataFrame) -> str:
    return _LABELS.get(style.chosen(name, table.select_dtypes(["number", "bool"])), name)
