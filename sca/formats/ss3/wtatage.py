"""wtatage.ss: weights at age in place of those from growth."""

from pathlib import Path

import numpy as np
import pandas as pd

from sca.formats.ss3.findings import Findings
from sca.formats.ss3.layout import MAX_AGE, Layout
from sca.formats.ss3.observations import named, table
from sca.formats.ss3.tokens import Place, Rows, Tokens

_OF = np.array(["spawning_output", "mid_season", "stock", "catch"], dtype=object)
_FIRST_FLEET = 3  # SS3 numbers the three that are not fleets −2, −1 and 0


def read_weights(
    file: Path,
    layout: Layout,
    groups: tuple[int, int],
    needed: np.ndarray,
    end: int,
    findings: Findings,
) -> pd.DataFrame | None:
    """`groups` counts growth patterns and times of settlement.

    `needed` says by year, season and fleet where a weight has an effect. Each series in the
    result has a row only for the years in which it changes.
    """
    tokens = Tokens(file)
    oldest = tokens.integer("the oldest age", 0, MAX_AGE)
    rows = tokens.rows(7 + oldest, "the weights at age")
    source = _sources(rows, layout, groups, end, findings)
    _fill_gaps(source, needed, layout, groups, Place(file))
    weights = rows.values[:, 6:][:, np.minimum(np.arange(layout.max_age + 1), oldest)]
    used = np.isin(np.arange(len(weights)), source)
    rows.require((weights >= 0).all(axis=1) | ~used, "a weight is negative")
    _, distinct = np.unique(weights, axis=0, return_inverse=True)
    changes = np.ones(source.shape, dtype=bool)
    changes[1:] = np.diff(distinct.ravel()[source], axis=0) != 0
    cells = np.nonzero(changes & (source >= 0))
    year, season, group, fleet = (np.repeat(axis, layout.max_age + 1) for axis in cells)
    sex, pattern, settlement = np.unravel_index(group, (layout.sexes, *groups))
    names = np.array(["", "", "", *(fleet.name for fleet in layout.fleets)], dtype=object)
    columns = {
        "year": layout.first_year + year,
        "season": season + 1,
        "of": _OF[np.minimum(fleet, _FIRST_FLEET)],
        "fleet": names[fleet],
        "sex": np.array(["female", "male"] if layout.sexes == 2 else ["both"], dtype=object)[sex],
        **({"pattern": named("pattern", pattern + 1)} if groups[0] > 1 else {}),
        **({"settlement": settlement + 1} if groups[1] > 1 else {}),
        "age": np.tile(np.arange(layout.max_age + 1), len(cells[0])),
        "value": weights[source[cells]].ravel(),
    }
    return table(columns, np.repeat(rows.lines[source[cells]], layout.max_age + 1), file)


def _sources(
    rows: Rows, layout: Layout, groups: tuple[int, int], end: int, findings: Findings
) -> np.ndarray:
    """The row that holds for each year, season, group and fleet, or −1."""
    seasons, count = len(layout.seasons), layout.sexes * groups[0] * groups[1]
    shape = (end - layout.first_year + 1, seasons, count, _FIRST_FLEET + len(layout.fleets))
    source = np.full(shape, -1)
    head = np.stack([rows.whole(column) for column in range(6)], axis=1)
    rows.require((head[:, 1] != 0) & (head[:, 2:5] >= 1).all(axis=1), "a code here is below 1")
    rows.require(head[:, 5] >= -2, "there is no fleet {}", 5)
    last_read: dict[int, int] = {}
    filled = set(head[head[:, 0] < 0, 5].tolist())
    for year, fleet in zip(np.abs(head[:, 0]).tolist(), head[:, 5].tolist(), strict=True):
        if year < 9999:
            last_read[fleet] = max(year, last_read.get(fleet, 0))
    for i, (signed_year, season, sex, pattern, birth, fleet) in enumerate(head.tolist()):
        # SS3 finds the group as if each season had a settlement.
        group = ((sex - 1) * groups[0] + pattern - 1) * seasons + birth - 1
        sizes = (seasons, layout.sexes, groups[0], seasons, len(layout.fleets), count - 1)
        if any(np.greater((abs(season), sex, pattern, birth, fleet, group), sizes)):
            findings.note("weights of groups that the model lacks are not used", rows.place(i))
            continue
        year = max(abs(signed_year), layout.first_year)
        onward = signed_year < 0 or (year == last_read.get(fleet) and fleet not in filled)
        year -= layout.first_year
        years = slice(year, None if onward else year + 1)
        fleets = slice(fleet + 2, None if season < 0 else fleet + 3)
        source[years, abs(season) - 1, group, fleets] = i
    return source


def _fill_gaps(
    source: np.ndarray, needed: np.ndarray, layout: Layout, groups: tuple[int, int], place: Place
) -> None:
    """A gap that matters is refused, where SS3 would use −9999. The rest get a nearby weight."""
    females = groups[0] * groups[1]
    starts = np.cumsum((1, *layout.seasons[:-1]))
    spawning = np.searchsorted(starts, layout.spawning_month + 1e-8) - 1
    matters = np.zeros(source.shape, dtype=bool)
    matters[: len(needed), :, :, _FIRST_FLEET:] = needed[:, :, None, :]
    matters[: len(needed), spawning, :females, 0] = True
    matters[: len(needed), 0, :, 2] = True
    for year, season, group, fleet in np.argwhere(matters & (source < 0))[:1]:
        sex = "" if layout.sexes == 1 else f", sex {1 + group // females}"
        raise place.error(
            f"there are no weights for year {layout.first_year + year}, season {season + 1}{sex}"
            f", fleet {fleet - 2}"
        )
    for order in (slice(None), slice(None, None, -1)):
        years = source[order]
        for year in range(1, len(years)):
            years[year] = np.where(years[year] < 0, years[year - 1], years[year])
    source[..., 2] = np.where(source[..., 2] < 0, source[:, :1, :, 2], source[..., 2])
    source[..., 1] = np.where(source[..., 1] < 0, source[..., 2], source[..., 1])
    fleets = source[..., _FIRST_FLEET:]
    fleets[...] = np.where(fleets < 0, source[..., 1:2], fleets)
    source[:, :, females:, 0] = -1
