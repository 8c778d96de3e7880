"""Models whose reference points or forecast SS3 gets wrong, so that `sca`'s can differ.

SS3 makes up to three passes through a forecast, and each starts with what the last one left.
"""

from collections.abc import Iterator

from sca.components.stock_recruit import BevertonHoltAlphaBeta, RickerPower
from sca.formats.ss3.dimensions import opens_a_season
from sca.formats.ss3.faults.years import change_years, changing
from sca.formats.ss3.messages import FilePlace
from sca.model.stock import Model


def advice_faults(model: Model, passes: int, file: FilePlace) -> Iterator[tuple[str, FilePlace]]:
    """A warning for each. The model still has its `ParmLine`s, and `file` is forecast.ss."""
    yield from ((text, file) for text in _off_the_curve(model))
    forecast = model.forecast
    last, end = model.years[1], model.years[1] + forecast.years
    ahead, groups = set(range(last + 1, end + 1)), model.biology.values()
    from_lengths = model.data.weight_at_age is None
    growth = changing([group.growth for group in groups])
    weight = changing([group.weight for group in groups])
    body = weight + changing([[(x.maturity, x.fecundity) for x in groups], model.sex_change])
    for line in growth if passes > 1 else ():
        if change_years(line) & ahead:
            yield (
                f"growth changes in the forecast, and SS3 then grows the fish of {last} at the "
                f"rates of {end}; sca does not",
                line.place,
            )
    for lines in (body, changing(model.recruitment.curve)) if passes > 1 else ():
        years = {year: line for line in lines for year in change_years(line) & ahead}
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
    if forecast.implementation_error and not model.recruitment.deviations:
        text = "with no recruitment deviations, SS3 never sets the implementation errors"
        yield f"{text}, and its results can be wrong; sca takes them as zero", file
    if (
        passes
        and model.fishing.method == "pope"
        and not opens_a_season(model.spawning_month, model.seasons)
    ):
        text = "with F method 1 and spawning within a season, SS3's forecast gives spawners the"
        yield f"{text} mortality of another age; sca's does not", file
    if passes and model.sex_change and _settle_before_spawning(model):
        text = "with sex change, SS3's forecast removes the males of age 0 that settle before a"
        yield f"{text} season that opens with spawning; sca's keeps them", file
    if passes > 1 and any(_is_idle(model, group) for group in forecast.shares):
        text = "an allocation group has no relative F, so SS3's forecast leaves its share uncaught"
        yield f"{text}; in sca's the group takes it", file
    if passes and model.benchmarks.depletion.relative_to == "dynamic":
        ahead_only = forecast.mortality_years, forecast.recruit_share_years, forecast.movement_years
        if any(ahead_only) or any(fleet.role == "predator" for fleet in model.fleets.values()):
            text = "SS3 forecasts dynamic unfished spawning output before it has the forecast's"
            yield f"{text} averages, so sca's depletion in the forecast can differ", file


def _settle_before_spawning(model: Model) -> bool:
    spawning, settlements = model.spawning_month, model.recruitment.settlements.values()
    early = any(not x.age and (x.month or spawning) < spawning for x in settlements)
    return early and opens_a_season(spawning, model.seasons)


def _is_idle(model: Model, group: str) -> bool:
    """Whether none of an allocation group's fleets has a relative F in the forecast."""
    forecast, catch = model.forecast, model.data.table("catch")
    plans = {name: plan for name, plan in forecast.fleets.items() if plan.group == group}
    if any(plan.relative_f for plan in forecast.fleets.values()):
        return not any(any(plan.relative_f) for plan in plans.values())
    years = catch["year"].between(*forecast.relative_f_years or [model.years[1]] * 2)
    return not (catch["catch"][years & catch["fleet"].isin(plans)] > 0).any()


def _off_the_curve(model: Model) -> Iterator[str]:
    """Where the benchmarks' spawning output per recruit need not be that of the first year."""
    r, follows = model.recruitment, model.benchmarks.curve_follows_biology
    shares = [r.settlements, r.fraction_female, r.fraction_female_by_pattern]
    predation = [fleet.predation for fleet in model.fleets.values()]
    stock = [r.curve, model.biology, model.sex_change, model.movement, shares, predation]
    if not changing(stock) and model.data.weight_at_age is None:
        return
    if follows and isinstance(r.curve, BevertonHoltAlphaBeta):
        yield (
            "when the benchmarks' biology or curve is not the first year's, SS3's unfished "
            "spawning output for reference points can be off stock-recruit curve 10; sca's is on it"
        )
    flat = isinstance(r.curve, RickerPower) or getattr(r.curve, "flat_above_unfished", False)
    if flat and not follows:
        yield (
            "stock-recruit curves 6 and 9 are flat above the virgin spawning output, and SS3's "
            "reference points leave that out; sca's do not, so they differ if changes in biology "
            "raise the unfished spawning output"
        )
