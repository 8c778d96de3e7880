"""Figures of fitted life-history curves, per-recruit grids and size limits."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sca.errors import InputError, suggest
from sca.plots import style
from sca.plots.protocols import EstimatesLike, PerRecruitLike, SizeLimitLike
from sca.plots.style import BLUE, GREY, RED, axis, colour, labelled, legend, literal

_MAX_POINTS = 5000  # more only blacken the figure
_TITLES = {"yield": "Yield (kg)", "spr": "SPR", "ssb": "Spawning biomass (kg)"}


def fitted_curve(fits: style.OneOrMore[EstimatesLike], ax: Axes | None = None) -> Axes:
    """Draw the data and the curve of a life-history fit.

    Args:
        fits: the result of a fit in `sca.life_history`, or a list or dict of them to compare.
        ax: the axis to draw on; a new one by default.
    """
    colours: dict[str, str] = {}
    for name, fit in labelled(fits).items():
        if fit.observed is None or fit.fitted is None:
            raise InputError(f"{fit.title} has no curve to draw")
        x, y = fit.observed.columns[:2]
        ax = axis(ax, x, y)
        points = fit.observed
        if len(points) > _MAX_POINTS:
            points = points.sample(_MAX_POINTS, random_state=0)
        size, alpha = (3, 0.3) if len(points) > 100 else (5, 0.8)
        dots: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": size, "alpha": alpha}
        for frame, options in ((points, dots), (fit.fitted, {})):
            for group, rows in _groups(frame, name):
                label = None if group in colours else group
                shade = colours.setdefault(group, colour(len(colours)))
                ax.plot(rows[x], rows[y], color=shade, label=label, **options)
        if fit.observed.attrs.get("log"):
            ax.set_yscale("log", nonpositive="mask")
    return legend(axis(ax)) if len(colours) <= 12 else axis(ax)


def isopleths(
    grid: PerRecruitLike,
    ax: Axes | None = None,
    *,
    show: str = "yield",
    spr: tuple[float, ...] = (0.3, 0.4),
    m: float | None = None,
) -> Axes:
    """Draw contours of a per-recruit result over F and minimum length, with lines of equal SPR.

    A grid with one limit or one F gives a plain curve.

    Args:
        grid: the result of `sca.life_history.per_recruit`.
        ax: the axis to draw on; a new one by default.
        show: the column of its table to draw.
        spr: the spawning potential ratios to draw lines at, as shares.
        m: which of the grid's natural mortalities to draw; the middle one by default.
    """
    if show not in grid.table:
        raise InputError(f"there is no column {show!r}{suggest(show, grid.table.columns)}")
    mortalities = grid["m"][0, 0]
    layer = len(mortalities) // 2 if m is None else int(np.argmin(abs(mortalities - m)))
    if m is not None and not np.isclose(mortalities[layer], m):
        raise InputError(f"the grid has no M of {m:g}")
    limits, rates = grid["min_length"][:, 0, 0], grid["f"][0, :, 0]
    order = np.ix_(np.argsort(limits), np.argsort(rates))
    limits, rates = np.sort(limits), np.sort(rates)
    values, ratios = (grid[name][..., layer][order] for name in (show, "spr"))
    name = _TITLES.get(show, show.replace("_", " ").capitalize())
    length, title = f"Minimum length ({grid.unit})", f"M = {mortalities[layer]:.3g}"
    if min(values.shape) == 1:
        by_f = len(limits) == 1
        ax = axis(ax, "F" if by_f else length, name, title)
        ax.plot(rates if by_f else limits, values.ravel(), color=BLUE)
        return ax
    ax = axis(ax, "F", length, title)
    filled = ax.contourf(rates, limits, values, levels=12, cmap=style.COLOUR_MAP)
    ax.figure.colorbar(filled, ax=ax, label=name)
    if levels := sorted(level for level in set(spr) if ratios.min() < level < ratios.max()):
        lines = ax.contour(rates, limits, ratios, levels=levels, colors=RED)
        ax.clabel(lines, fmt="SPR %g", fontsize="small")
    return ax


def spr_by_limit(answer: SizeLimitLike, ax: Axes | None = None) -> Axes:
    """Draw SPR against minimum length, with its 95% band, the target and the limits that meet it.

    Args:
        answer: the result of `sca.life_history.size_limit`.
        ax: the axis to draw on; a new one by default.
    """
    table = answer.table.sort_values("min_length")
    ax = axis(ax, f"Minimum length ({answer.unit})", "SPR", f"F = {answer.f:.3g}")
    ax.plot(table["min_length"], table["spr"], color=BLUE)
    if "spr_lower" in table:
        band = table["min_length"], table["spr_lower"], table["spr_upper"]
        ax.fill_between(*band, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
    ax.axhline(answer.target, color=GREY, label="Target")
    for limit, words, line in (
        (answer.limit, "Best estimate", "-"),
        (answer.safe, f"{answer.confidence:.0%} chance", "--"),
    ):
        if 0 < limit < np.inf:
            ax.axvline(limit, color=RED, linestyle=line, label=f"{words}: {limit:.4g}")
    ax.set_ylim(0, 1)
    return legend(ax)


def mortality_estimates(estimates: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each estimator's natural mortality, per year. Those left out of the median are grey.

    Args:
        estimates: the result of `sca.life_history.natural_mortality`.
        ax: the axis to draw on; a new one by default.
    """
    ax = axis(ax, "M (per year)")
    ordered = estimates.sort_values("m")
    ax.scatter(ordered["m"], ordered.index, c=np.where(ordered["in_summary"], BLUE, GREY))
    if ordered["in_summary"].any():
        ax.axvline(ordered["m"][ordered["in_summary"]].median(), color=RED, label="Median")
    ax.tick_params(axis="y", labelsize="small")
    return legend(ax)


def _groups(frame: pd.DataFrame, name: str) -> list[tuple[str, pd.DataFrame]]:
    if "group" not in frame:
        return [(name, frame)]
    return [
        (f"{name} {literal(g)}".strip(), rows) for g, rows in frame.groupby("group", sort=False)
    ]
