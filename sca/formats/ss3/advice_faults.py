"""Models whose reference points or forecast SS3 gets wrong, so that `sca`'s can differ.

SS3 makes up to three passes through a forecast, and each starts with what the last one left.
"""

from collections.abc import Iterator
from dataclasses import is_dataclass
from typing import Any

from sca.formats.ss3.lines import Line
from sca.formats.ss3.tokens import Place
from sca.model.parameter import block_years
from sca.model.stock import Model


def advice_faults(model: Model, passes: int, file: Place) -> Iterator[tuple[str, Place]]:
    """A warning for each. The model still has its `Line`s, and `file` is forecast.ss."""
    last, end = model.years[1], model.years[1] + model.forecast.years
    ahead, groups = set(range(last + 1, end + 1)), model.biology.values()
    from_lengths = model.data.weight_at_age is None
    growth = _changing([group.growth for group in groups])
    weight = _changing([group.weight for group in groups])
    body = weight + _changing([[(x.maturity, x.fecundity) for x in groups], model.sex_change])
    for line in growth if passes > 1 else ():
        if _change_years(line) & ahead:
            yield (
                f"growth changes in the forecast, and SS3 then grows the fish of {last} at the "
                f"rates of {end}; sca does not",
                line.place,
            )
    for lines in (body, _changing(model.recruitment.curve)) if passes > 1 else ():
        years = {year: line for line in lines for year in _change_years(line) & ahead}
        if years and last + 1 not in years:
            yield (
                f"this changes part of the way through the forecast, and SS3 then starts the "
                f"forecast from its value in {end}; sca does not",
                years[min(years)].place,
            )
    if passes == 1 and model.summary_f.measure.endswith("_rate"):
        if model.summary_age == 0:
            text = "with one forecast loop, SS3's exploitation rate leaves the year's recruits out"
            yield f"{text} of the stock; sca's does not", file
        if model.summary_f.measure == "biomass_rate" and from_lengths and (growth or weight):
            text = f"with one forecast loop, SS3's exploitation rate for {last + 1} rests on"
            yield f"{text} weights left from an earlier calculation; sca's can differ", file
    if model.forecast.implementation_error and not model.recruitment.deviations:
        text = "with no recruitment deviations, SS3 never sets the implementation errors"
        yield f"{text}, and its results can be wrong; sca takes them as zero", file


def _changing(held: Any) -> list[Line]:
    if isinstance(held, Line):
        source = held.shares or held
        return [source] if source.varies else []
    if is_dataclass(held):
        held = list(vars(held).values())
    elif isinstance(held, dict):
        held = list(held.values())
    return [x for part in held for x in _changing(part)] if isinstance(held, list | tuple) else []


def _change_years(line: Line) -> set[int]:
    """Those in which its value can differ from the year before's, but for a trend, which stops."""
    blocks = [block_years(key) for key in line.extras.get("blocks", ())]
    years = {year for first, last in blocks for year in (first, last + 1)}
    yearly = line.spans[len(blocks) + ("trend" in line.extras) :]  # a covariate, and deviations
    years.update(*(range(first, last + 1) for first, last in yearly))
    if "deviations" in line.extras and line.extras["deviations"].series.persist:
        yearly = yearly[:-1]
    return years | {last + 1 for _, last in yearly}
