"""Settings for reference points and the forecast that contradict the model or one another."""

from itertools import combinations

from sca.components.checks import Faults
from sca.errors import suggest
from sca.model.advice import ByTime
from sca.model.specification import Specification, has_males

_SET = ("catch", "dead_catch", "female_catch", "male_catch", "f")


def faults(model: Specification) -> Faults:
    benchmarks, forecast = model.benchmarks, model.forecast
    if model.summary_f.measure in ("ages", "age_mean") and model.summary_f.ages is None:
        yield "summary_f.ages", "must be given for this measure"
    parts: dict[str, object] = {"benchmarks": benchmarks, "forecast": forecast}
    parts |= {f"benchmarks.fleets.{name}": role for name, role in benchmarks.fleets.items()}
    first, last = model.years
    for path, part in parts.items():
        for name, span in vars(part).items():
            if name.endswith("_years") and span and not first <= min(span) <= max(span) <= last:
                yield f"{path}.{name}", f"must be within the model's years, {first} to {last}"
    for path, named in (("benchmarks", benchmarks.fleets), ("forecast", forecast.fleets)):
        for name in named:
            if (fleet := model.fleets.get(name)) and not fleet.fishes:
                yield f"{path}.fleets.{name}", f"is not read, because the fleet is a {fleet.role}"
    for name, role in benchmarks.fleets.items():
        if role.held_f is not None and role.held_years:
            yield f"benchmarks.fleets.{name}", "can have `held_f` or `held_years`, but not both"
    fishing = {name for name, fleet in model.fleets.items() if fleet.fishes}
    if fishing and fishing <= {name for name, role in benchmarks.fleets.items() if role.held}:
        yield "benchmarks.fleets", "holds every fleet's F, which leaves none to meet a target"
    if forecast.rule and forecast.rule.threshold <= forecast.rule.cutoff:
        yield "forecast.rule.threshold", "must be above `cutoff`"
    given = [plan.relative_f for plan in forecast.fleets.values() if plan.relative_f]
    if given and not any(map(any, given)):
        yield "forecast.fleets", "has a `relative_f`, but none above zero"
    yield from _shares(model)
    yield from _set_amounts(model)


def _shares(model: Specification) -> Faults:
    forecast = model.forecast
    groups = {name: plan.group for name, plan in forecast.fleets.items() if plan.group}
    for name, group in groups.items():
        if group not in forecast.shares:
            cause = f"is {group!r}, which has no share{suggest(group, forecast.shares)}"
            yield f"forecast.fleets.{name}.group", cause
    for group, share in forecast.shares.items():
        if min(share.values(), default=0) < 0 if isinstance(share, dict) else share < 0:
            yield f"forecast.shares.{group}", "must be zero or more"
        if group not in groups.values():
            yield f"forecast.shares.{group}", "is not the `group` of any fleet"


def _set_amounts(model: Specification) -> Faults:
    forecast = model.forecast
    total = _times(model, forecast.total_catch)
    yield from _future(model, "forecast.total_catch", forecast.total_catch)
    for name, plan in forecast.fleets.items():
        path = f"forecast.fleets.{name}"
        times = {field: _times(model, getattr(plan, field)) for field in _SET}
        for field in _SET:
            yield from _future(model, f"{path}.{field}", getattr(plan, field))
        if times["female_catch"] and not has_males(model):
            yield f"{path}.female_catch", "needs a model with two sexes"
        elif _keys(plan.female_catch) != _keys(plan.male_catch):
            yield path, "needs `female_catch` and `male_catch` for the same times"
        del times["male_catch"]
        for one, other in combinations(times, 2):
            if both := times[one] & times[other]:
                yield path, f"has both `{one}` and `{other}` for {min(both)[0]}"
        role = model.benchmarks.fleets.get(name)
        years = {year for year, _ in total} & {year for x in times.values() for year, _ in x}
        if years and not (role and role.held):
            yield path, f"sets its own catch or F for {min(years)}, which has a `total_catch`"


def _keys(amounts: ByTime | None) -> set[str] | bool:
    return set(amounts) if isinstance(amounts, dict) else amounts is not None


def parsed_time(key: str) -> tuple[int, int] | None:
    """The year and the season, which is zero for a whole year."""
    year, _, season = key.partition("_")
    readable = len(key) <= 12 and year.isdecimal() and (season or "1").isdecimal()
    return (int(year), int(season or 0)) if readable else None


def _times(model: Specification, amounts: ByTime | None) -> set[tuple[int, int]]:
    if amounts is None:
        return set()
    first, seasons = model.years[1] + 1, range(1, len(model.seasons) + 1)
    if isinstance(amounts, dict):
        keys = list(filter(None, map(parsed_time, amounts)))
    else:
        keys = [(year, 0) for year in range(first, first + max(model.forecast.years, 1))]
    return {(year, s) for year, season in keys for s in ([season] if season else seasons)}


def _future(model: Specification, path: str, amounts: ByTime | None) -> Faults:
    keys = {key: parsed_time(key) for key in amounts} if isinstance(amounts, dict) else {}
    for key, time in keys.items():
        if time and time[0] <= model.years[1]:
            yield f"{path}.{key}", f"is before the forecast, which starts in {model.years[1] + 1}"
        elif time and time[1] and (time[0], 0) in keys.values():
            yield f"{path}.{key}", f"is for a season of {time[0]}, which is set as a whole too"
