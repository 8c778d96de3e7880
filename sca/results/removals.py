"""What was removed at the observed lengths, and what a length class could not supply."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sca.engine.dynamics.removals import LengthClasses
from sca.engine.inputs.fleets import MeasuredInputs
from sca.model.layout import Layout

_SHORTFALL = 1e-3  # of what was observed in a class


def removals(layout: Layout, a: MeasuredInputs | None, found: LengthClasses | None) -> pd.DataFrame:
    """A row for each length class that has a catch, in fish."""
    found = found or LengthClasses(*np.zeros((3, 0, 0, 0, 0, 0)))
    year, season, k, sex, length = cells = np.nonzero(found.observed > 1e-9)
    own = a.fisheries if a else ()
    place = {
        "year": layout.first_year + year,
        "season": season + 1,
        "fleet": np.array([layout.fisheries[i].fleet for i in own], object)[k],
        "sex": np.array(layout.sexes if len(layout.sexes) > 1 else ["both"])[sex],
        "length": layout.length_classes[length],
    }
    return pd.DataFrame(place | {name: 1000 * x[cells] for name, x in vars(found).items()})


def short_times(found: LengthClasses) -> np.ndarray:
    """(year, season, measured fishery): where some length class fell short."""
    return np.asarray(np.any(found.taken < (1 - _SHORTFALL) * found.observed, (-2, -1)))


def removal_warnings(layout: Layout, a: MeasuredInputs, found: LengthClasses) -> Iterator[str]:
    table, edges = removals(layout, a, found), layout.length_classes
    names = np.array([layout.fisheries[k].fleet for k in a.fisheries], object)
    for fleet in dict.fromkeys(names):
        if (years := np.flatnonzero(a.lacking[..., names == fleet].any((1, 2)))).size:
            yield (
                f"In {year_list(layout.years[years])}, a catch of {fleet!r} has no lengths of its "
                "season and sex, so it is removed by the selectivity curve."
            )
    table["short"] = table["observed"] - table["taken"]
    for fleet, rows in table[table["short"] > _SHORTFALL * table["observed"]].groupby("fleet"):
        worst = rows.loc[rows["short"].idxmax()]
        fish = "fish" if worst["sex"] == "both" else f"{worst['sex']}s"
        above = edges[edges > worst["length"]]
        size = f"{worst['length']:g} " + (f"to {above[0]:g} cm" if len(above) else "cm and over")
        if worst["length"] == edges[0] and len(above):
            size = f"under {above[0]:g} cm"
        yield (
            f"The stock cannot supply the catch of {fleet!r} at its observed lengths in "
            f"{year_list(rows['year'].unique())}: it falls short by {_fish(rows['short'].sum())} "
            f"fish in all. At worst, in {worst['year']}, {_fish(worst['observed'])} {fish} of "
            f"{size} were caught, and the model has {_fish(worst['available'])}. The catch that "
            "is taken is reported; see `details.removals`, and check growth and the lengths."
        )


def _fish(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{round(count, 2):g}"


def year_list(years: np.ndarray) -> str:
    return ", ".join(map(str, years[:6])) + ", …" * (len(years) > 6)
