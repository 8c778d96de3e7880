"""What can be wrong with a table of tag recoveries, alone or as a part of a stock model."""

import numpy as np
import pandas as pd

from sca.errors import InputError, suggest
from sca.model.checks.rows import Findings
from sca.model.data import complete
from sca.model.recoveries import RECOVERIES, Recoveries, releases_of
from sca.model.specification import Specification

MAX_YEARS = 200


def check_counts(table: pd.DataFrame, found: Findings) -> None:
    """The faults of a long table that need no model to be seen."""
    if table.empty:
        found.errors.append(InputError("there are no releases", table.attrs.get("source")))
        return
    for column in table.columns.intersection(["released", "recovered", "length", "age"]):
        found.refuse(table, table[column] < 0, f"{column} is negative")
    start, end = table["release_year"].to_numpy(), table["recovery_year"].to_numpy()
    released, recovered = table["released"].to_numpy(), table["recovered"].to_numpy()
    cause = "a recapture in {recovery_year} comes before its release in {release_year}"
    found.refuse(table, (end < start) & (recovered > 0), cause)
    if np.ptp([start, end]) >= MAX_YEARS:
        far = abs(np.array([start, end]) - np.median(start)).max(axis=0)
        found.refuse(table, far == far.max(), f"the years span more than the limit of {MAX_YEARS}")
    found.refuse(table, start > end.max(), "this release is after the last year of recovery")
    first, release = releases_of(table)
    twice = pd.MultiIndex.from_arrays([release, end]).duplicated()
    found.refuse(table, twice, "this release and year of recovery are in an earlier row too")
    cause = "released differs from that in this release's first row"
    found.refuse(table, released != released[first][release], cause)
    heads = table.iloc[first].assign(total=np.bincount(release, recovered).astype(int))
    cause = "more recaptures ({total}) than releases ({released})"
    found.refuse(heads, heads["total"] > heads["released"], cause)


def check_in_model(model: Specification, tags: Recoveries, found: Findings) -> None:
    table = complete(tags.table, RECOVERIES)
    check_counts(table, found)
    first, last = model.years
    outside = ~table["release_year"].between(first, last)
    found.refuse(table, outside, f"the release is outside the model's years, {first}-{last}")
    found.warn(table, table["recovery_year"] > last, f"recaptures after {last} are left out")
    found.refuse(table, table["age"] % 1 > 0, "age {age} is not a whole number")

    causes = [] if tags.fleets else ["recoveries.fleets must name the fleets that recover tags"]
    fishing = [name for name, fleet in model.fleets.items() if fleet.fishes]
    causes += [
        f"recoveries.fleets has {name!r}, which is not a fleet with an F{suggest(name, fishing)}"
        for name in tags.fleets
        if name not in fishing
    ]
    causes += [
        f"recoveries.latent.{lag} must be for 0 to {MAX_YEARS} years at liberty"
        for lag in tags.latent
        if not 0 <= lag <= MAX_YEARS
    ]
    if model.fishing.method == "pope":
        causes.append("recoveries need a rate F, so fishing.method cannot be 'pope'")
    found.errors += map(InputError, causes)
    if causes:
        return

    # A recapture that the model holds impossible would make the objective infinite.
    catch, fleets = model.data.table("catch"), [model.fleets[name] for name in tags.fleets]
    fished = {*catch["year"][catch["fleet"].isin(tags.fleets) & (catch["catch"] > 0)]}
    fished |= {int(time.partition("_")[0]) for fleet in fleets for time in fleet.f}
    idle = ~table["recovery_year"].isin(fished) & (table["recovery_year"] <= last)
    idle &= table["recovery_year"] - table["release_year"] >= tags.mixing_lag
    cause = "tags were recovered in {recovery_year}, when recoveries.fleets took no catch"
    found.refuse(table, idle & (table["recovered"] > 0), cause)
