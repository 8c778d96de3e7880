"""Numbers and lists, as a reader wants them."""

from collections.abc import Iterable
from math import floor, isfinite, log10
from typing import Any

import numpy as np
import pandas as pd

from sca.plots.stock_style import interval


def number(x: float, digits: int = 3) -> str:
    """To a few significant digits, with no exponent unless it is very large or small."""
    if not isfinite(x):
        return ""
    if x == 0:
        return "0"
    if not 1e-4 <= abs(x) < 1e12:
        return f"{x:.{digits - 1}e}".replace("-", "−")
    places = digits - 1 - floor(log10(abs(x)))
    return f"{round(x, places):,.{max(places, 0)}f}".replace("-", "−")


def limits(x: float, se: float, scale: float = 1) -> str:
    """The 95% interval, or nothing where there is none."""
    if not se > 0:
        return ""
    low, high = (scale * float(limit) for limit in interval(x, se))
    return f"{number(low)} to {number(high)}"


def listed(items: Iterable[str], most: int = 4) -> str:
    items = list(items)
    return "; ".join(items[:most]) + f"; and {len(items) - most} more" * (len(items) > most)


def cell(value: Any, digits: int = 4) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 10**digits
        return f"{value:.0f}".replace("-", "−") if whole else number(value, digits)
    return str(value)
