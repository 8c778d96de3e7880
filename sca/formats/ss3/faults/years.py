"""Which parameter lines change over time, and when."""

from dataclasses import is_dataclass
from typing import Any

from sca.components.parameter import block_years
from sca.formats.ss3.lines import ParmLine


def changing(held: Any) -> list[ParmLine]:
    if isinstance(held, ParmLine):
        source = held.shares or held
        return [source] if source.varies else []
    if is_dataclass(held):
        held = list(vars(held).values())
    elif isinstance(held, dict):
        held = list(held.values())
    return [x for part in held for x in changing(part)] if isinstance(held, list | tuple) else []


def change_years(line: ParmLine) -> set[int]:
    """Those in which its value can differ from the year before's, but for a trend, which stops."""
    blocks = [block_years(key) for key in line.blocks]
    years = {year for first, last in blocks for year in (first, last + 1)}
    yearly = line.spans[len(blocks) + bool(line.trend) :]  # a covariate, and deviations
    years.update(*(range(first, last + 1) for first, last in yearly))
    if line.persists:
        yearly = yearly[:-1]
    return years | {last + 1 for _, last in yearly}
