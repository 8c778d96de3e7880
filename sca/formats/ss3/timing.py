"""When an observation is predicted, and the super-periods that pool several times."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sca.formats.ss3.dimensions import Dimensions, words
from sca.formats.ss3.messages import Messages
from sca.formats.ss3.tokens import Rows


class Timed(NamedTuple):
    """Rows that start with year, month and fleet, and what those three come to."""

    rows: Rows
    year: np.ndarray
    month: np.ndarray
    through_season: np.ndarray
    season: np.ndarray  # from 0
    fleet: np.ndarray  # from 0
    fitted: np.ndarray
    pool: np.ndarray

    def where(self, keep: np.ndarray) -> "Timed":
        return Timed(self.rows.where(keep), *(column[keep] for column in self[1:]))

    def column(self, index: int) -> np.ndarray:
        return self.rows.values[:, index]

    def when(self) -> dict[str, np.ndarray]:
        timing = words(["instant", "season"], self.through_season)
        return {"year": self.year, "month": self.month, "timing": timing}

    def super_periods(self) -> Iterator[np.ndarray]:
        """The rows of each. Negative months mark the first and last among its fleet's rows."""
        marked = self.column(1) < 0
        for fleet in np.unique(self.fleet[marked]):
            own = np.flatnonzero(self.fleet == fleet)
            marks = np.flatnonzero(marked[own])
            if len(marks) % 2:
                raise self.rows.place(own[marks[-1]]).error("this super-period has no end")
            yield from (own[first : last + 1] for first, last in marks.reshape(-1, 2))


class Calendar:
    """Times the data. It must see their kinds in the file's order.

    SS3 predicts all of a fleet's data in a sub-season at the time of the first that it reads.
    """

    def __init__(self, dims: Dimensions, messages: Messages) -> None:
        self._dims, self._messages = dims, messages
        months = np.array(dims.seasons)
        self._starts = 1 + np.cumsum(months) - months
        self._middles = self._starts + months / 2
        steps = np.arange(dims.subseasons) / dims.subseasons
        self._subseason_starts = (self._starts[:, None] + months[:, None] * steps).ravel()
        self._first: dict[tuple[int, int, int], tuple[float, bool]] = {}

    def time(self, rows: Rows) -> Timed:
        dims = self._dims
        year = rows.whole(0)
        early = year < dims.first_year
        self._messages.note(
            "data before the first year are not used", *rows.places(early & (year > 0))
        )
        rows, year = rows.where(~early), year[~early]
        fleet = dims.fleet_numbers(rows, 2)
        month = np.abs(rows.values[:, 1])
        exact = month > 999
        month = np.maximum(month - 1000 * exact, 1)
        through = np.array([fleet.through_season for fleet in dims.fleets])[fleet] & ~exact
        if dims.seasons_as_years:
            month = np.full(len(year), self._middles[0])
        rows.require(month < 13, "the month is {}, and must be under 13", 1)
        season = self._subseason(month) // dims.subseasons
        month = np.where(through, self._middles[season], month)
        slots = zip(year.tolist(), self._subseason(month).tolist(), fleet.tolist(), strict=True)
        for i, (slot, *own) in enumerate(zip(slots, month.tolist(), through.tolist(), strict=True)):
            first = self._first.setdefault(slot, (own[0], own[1]))
            if list(first) != own:
                month[i], through[i] = first
                text = "as in SS3, this takes the month of the fleet's first data in its sub-season"
                self._messages.note(text, rows.place(i))
        fitted = rows.values[:, 2] > 0
        pool = np.full(len(year), "", dtype=object)
        return Timed(rows, year, month, through, season, fleet, fitted, pool)

    def _subseason(self, month: np.ndarray) -> np.ndarray:
        return np.asarray(np.searchsorted(self._subseason_starts, month + 1e-8, side="right") - 1)
