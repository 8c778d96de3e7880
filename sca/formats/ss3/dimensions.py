"""The head of the data file: years, seasons, ages, areas and fleets."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np

from sca.formats.ss3.messages import Messages
from sca.formats.ss3.starter import Starter
from sca.formats.ss3.tokens import FilePlace, Rows, Tokens

MAX_YEARS, MAX_AGE, MAX_FLEETS, MAX_AREAS, MAX_SEASONS, MAX_BINS = 2000, 300, 500, 50, 52, 1000

Role = Literal["fishery", "bycatch", "survey", "predator"]
_ROLES: dict[int, Role] = {1: "fishery", 2: "bycatch", 3: "survey", 4: "predator"}


class FleetLine(NamedTuple):
    number: int  # from 1
    name: str  # the native name
    label: str  # the name as SS3 has it
    role: Role
    through_season: bool  # its observations span the season, unless they say otherwise
    area: str
    in_numbers: bool
    has_multiplier: bool
    place: FilePlace

    @property
    def fishes(self) -> bool:
        return self.role in ("fishery", "bycatch")

    @property
    def tag(self) -> str:
        """How the labels of most of its parameters end."""
        return f"{self.label}({self.number})"


@dataclass(frozen=True, kw_only=True)
class Dimensions:
    first_year: int
    last_year: int
    last_fitted_year: int  # earlier than the last under the starter's retrospective setting
    seasons: tuple[float, ...]  # months
    subseasons: int
    spawning_month: float
    sexes: int
    counts_females_only: bool
    max_age: int
    areas: tuple[str, ...]  # ("",) for one area
    fleets: tuple[FleetLine, ...]
    bycatch: Rows  # fleet, counts in yield, how F is set, then that F or its years

    @property
    def seasons_as_years(self) -> bool:
        return sum(self.seasons) < 11.9

    def fleet(self, number: float, place: FilePlace) -> FleetLine:
        if not 1 <= int(number) <= len(self.fleets):
            raise place.error(f"there is no fleet {number:g}; the model has {len(self.fleets)}")
        return self.fleets[int(number) - 1]

    def area(self, number: float, place: FilePlace) -> str:
        return _area(self.areas, number, place)

    def fleet_numbers(self, rows: Rows, column: int) -> np.ndarray:
        """A column of fleets, counted from 0, without the sign that turns a row off."""
        numbers = np.abs(rows.whole(column))
        cause = f"there is no fleet {{}}; the model has {len(self.fleets)}"
        rows.require((numbers >= 1) & (numbers <= len(self.fleets)), cause, column)
        return numbers - 1

    def names(self, numbers: np.ndarray) -> np.ndarray:
        return np.array([fleet.name for fleet in self.fleets], dtype=object)[numbers]


def opens_a_season(month: float, seasons: tuple[float, ...]) -> bool:
    return any(abs(month - start) < 12e-4 for start in accumulate(seasons, initial=1.0))


def read_dimensions(tokens: Tokens, starter: Starter, messages: Messages) -> Dimensions:
    first = tokens.integer("the first year", 1, 9000)
    last = tokens.integer("the last year", first, first + MAX_YEARS)
    count = tokens.integer("the number of seasons", 1, MAX_SEASONS)
    months = tokens.numbers(count, "the months in each season")
    if (months <= 0).any() or (count > 1 and months.sum() < 11.9):
        raise tokens.error("the seasons must have positive lengths that sum to 12 months")
    if months.sum() >= 11.9:
        months = months / months.sum() * 12 if months.sum() != 12 else months
    else:
        messages.use("time", "seasons as years", tokens.place)
    if count > 1:
        messages.use("time", "seasons", tokens.place)
    subseasons = tokens.integer("the number of sub-seasons", 2, 100)
    if subseasons % 2:
        raise tokens.error("the number of sub-seasons must be even")
    if subseasons > 2:
        messages.use("time", "sub-seasons", tokens.place)
    spawning_month = tokens.number("the spawning month")
    if not 1 <= spawning_month < 1 + months.sum():
        raise tokens.error(f"the spawning month is {spawning_month:g}, which is not in the year")
    sexes = tokens.integer("the number of sexes")
    messages.use("number of sexes", sexes, tokens.place)
    max_age = tokens.integer("the oldest age", 2, MAX_AGE)
    count = tokens.integer("the number of areas", 1, MAX_AREAS)
    areas = tuple(f"area_{i + 1}" for i in range(count)) if count > 1 else ("",)
    fleets: list[FleetLine] = []
    for _ in range(tokens.integer("the number of fleets", 1, MAX_FLEETS)):
        fleets.append(_read_fleet(tokens, fleets, areas, messages))
    count = sum(fleet.role == "bycatch" for fleet in fleets)
    place = starter.places["retrospective"]
    if starter.retrospective < first - last:
        raise place.error(f"the retrospective year must be from {first - last} to 0")
    if starter.retrospective < 0:
        messages.use("starter", "retrospective", place)
    elif starter.retrospective:
        messages.note("the retrospective year counts from the last, so this leaves none out", place)
    dims = Dimensions(
        first_year=first,
        last_year=last,
        last_fitted_year=last + min(starter.retrospective, 0),
        seasons=tuple(months.tolist()),
        subseasons=subseasons,
        spawning_month=spawning_month,
        sexes=abs(sexes),
        counts_females_only=sexes == -1,
        max_age=max_age,
        areas=areas,
        fleets=tuple(fleets),
        bycatch=tokens.table(count, 6, "the set-up of bycatch fleets"),
    )
    for row, place in dims.bycatch.each():
        if dims.fleet(row[0], place).role != "bycatch":
            raise place.error(f"fleet {row[0]:g} is not a bycatch fleet")
    return dims


def _area(areas: tuple[str, ...], number: float, place: FilePlace) -> str:
    if not 1 <= int(number) <= len(areas):
        raise place.error(f"there is no area {number:g}; the model has {len(areas)}")
    return areas[int(number) - 1]


def _read_fleet(
    tokens: Tokens, earlier: list[FleetLine], areas: tuple[str, ...], messages: Messages
) -> FleetLine:
    kind, timing, area, unit, multiplier = tokens.numbers(5, "the list of fleets").tolist()
    label, place = tokens.word("the list of fleets"), tokens.place
    if kind >= 5:
        messages.use("fleet type", "unknown", place)
        messages.note(f"there is no fleet type {kind:g}; as in SS3, it acts as a survey", place)
    else:
        messages.use("fleet type", int(kind), place)
    role = _ROLES.get(int(kind), "survey")
    name = label.replace(".", "_")  # a dot would split a parameter's path
    if any(name == fleet.name for fleet in earlier):
        raise place.error(f"two fleets are named {name!r}")
    if int(kind) == 3 and timing < 0:
        raise place.error("a survey's timing must be 1; only a fishery's can be -1")
    if role != "fishery" and int(multiplier) > 0:
        raise place.error("only a fleet of type 1 can have a catch multiplier")
    if role in ("fishery", "bycatch") and int(unit) not in (1, 2):
        raise place.error(f"the catch unit is {unit:g}, and must be 1 (biomass) or 2 (numbers)")
    return FleetLine(
        number=len(earlier) + 1,
        name=name,
        label=label,
        role=role,
        through_season=timing < 0 or role == "predator",
        area=_area(areas, area, place),
        in_numbers=int(unit) == 2,
        has_multiplier=int(multiplier) == 1,
        place=place,
    )
