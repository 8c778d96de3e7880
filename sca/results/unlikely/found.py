"""What the rules give, and how they word numbers."""

from collections.abc import Iterator
from typing import TypeAlias

Found: TypeAlias = Iterator[tuple[str, str]]
"""The path of a part of the model, and what is unlikely in it. The first for each path is told."""


def number(x: float) -> str:
    return f"{x:,.0f}" if 1000 <= abs(x) < 1e12 else f"{x:.3g}"


def percent(share: float) -> str:
    return f"{number(100 * share)}%" if share >= 1e-5 else "0%"
