"""What a page is made of."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

HEIGHT = 3.5  # inches


class Figure(NamedTuple):
    draw: Callable[..., Any]  # takes `ax`
    caption: str
    height: float = HEIGHT


class ReportTable(NamedTuple):
    """Written as CSV, and shown too if it has a caption."""

    name: str
    frame: pd.DataFrame
    caption: str = ""


class Note(NamedTuple):
    text: str


Part = Figure | ReportTable | Note


def in_groups(names: list[str], most: int = 7) -> list[list[str]]:
    """Even groups, none with more names than a figure can tell apart."""
    count = -(-len(names) // most)
    return [names[len(names) * i // count : len(names) * (i + 1) // count] for i in range(count)]


def tall(rows: int, each: float = 0.22) -> float:
    """The height of a figure with so many named rows."""
    return max(2.2, min(1.1 + each * rows, 16))
