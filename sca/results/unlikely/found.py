"""What the rules give, and how they word numbers."""

from collections.abc import Iterator
from typing import SupportsFloat, TypeAlias

Found: TypeAlias = Iterator[tuple[str, str]]
"""The path of a part of the model, and what is unlikely in it. The first for each path is told."""


def number(value: SupportsFloat) -> str:
    x = float(value)
    return f"{x:,.0f}" if 1000 <= abs(x) < 1e12 else f"{x:.3g}"


def percent(share: SupportsFloat) -> str:
    return f"{number(100 * float(share))}%" if float(share) >= 1e-5 else "0%"
