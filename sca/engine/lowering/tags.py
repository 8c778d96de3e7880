"""Lowering of tag recoveries, and of tag releases by area, age and time."""

import numpy as np

from sca.engine.inputs.tags import KnownReleases, RecoveryInputs, TaggedInRun, TaggingInputs
from sca.engine.lowering.slots import Slots
from sca.errors import InputError
from sca.model.data import complete
from sca.model.layout import Layout, pooled_releases
from sca.model.recoveries import Recoveries
from sca.model.tagging import RECAPTURES, Tagging

MAX_CELLS = 50_000_000  # releases × years × areas × groups × ages
_EMPTY_YEARS = 50  # SS3 fits these after the last; with no tags in them, they add a tiny constant


def recoveries(layout: Layout, slots: Slots, tags: Recoveries) -> RecoveryInputs:
    model = layout.model
    heads, years, recaptured = pooled_releases(layout, tags)
    lag, index = years - heads["release_year"].to_numpy()[:, None], years - layout.first_year
    seen = years <= model.last_data_year
    fitted, mixing = seen & (lag >= tags.mixing_lag), seen & (lag < tags.mixing_lag)
    fisheries = layout.fisheries_of(np.array(tags.fleets, object)).max(0)
    area = layout.area(model.fleets[tags.fleets[0]].area)
    latent = np.full(max(tags.latent, default=-1) + 1, slots.one)
    latent[list(tags.latent)] = [slots.single(f"recoveries.latent.{k}") for k in tags.latent]
    group, cycle, known = np.array(_groups(layout, tags.sex).argmax()), None, None
    confined = layout.in_run(np.array(tags.fleets, object))
    tagged = np.array([group.state == 0 or not confined[0] for group in layout.groups])
    if confined.any():  # the states of an unknown fish, and those that it may be tagged in
        states = group + np.arange(layout.states)
        cycle = TaggedInRun(
            groups=states,
            tagged=1.0 * tagged[states],
            released_in=heads["release_year"][~heads["known"]].to_numpy() - layout.first_year,
            in_run=np.array(confined[0]),
        )
    if len(described := heads[heads["known"]]):
        _refuse_if_large(layout, len(described), len(years))
        fish = zip(described["sex"], described["age"], strict=True)
        known = KnownReleases(
            kinds=np.array([_kind(layout, area, *x) for x in fish]) * tagged[:, None],
            released_in=described["release_year"].to_numpy() - layout.first_year,
            by_age=described["age"].notna().to_numpy(),
            by_length=described["length"].notna().to_numpy(),
            length_bin=np.searchsorted(model.length_bins, described["length"].fillna(0)),
        )
    return RecoveryInputs(
        years=index,
        lag=lag,
        fitted=1.0 * fitted,
        mixing=1.0 * mixing,
        released=heads["released"].to_numpy() - (recaptured * mixing).sum(1),
        recaptured=recaptured * fitted,
        weight=np.array(model.likelihood.weights.get("recoveries", 1), float),
        latent=latent,
        reporting=slots.table(["recoveries.reporting"])[index, 0],
        retention=slots.table(["recoveries.retention"])[index, 0],
        initial_loss=np.array(slots.single("recoveries.initial_loss")),
        fisheries=fisheries,
        full_f=fisheries * [x.sex in ("both", tags.sex) for x in layout.fisheries],
        area=np.array(area),
        group=group,
        cycle=cycle,
        known=known,
    )


def tagging(layout: Layout, slots: Slots, tags: Tagging) -> TaggingInputs:
    model, seasons = layout.model, len(layout.season_lengths)
    releases, fleets = list(tags.releases.values()), list(model.fleets)
    year = np.array([release.year for release in releases]) - layout.first_year
    season = np.array([release.season for release in releases]) - 1
    years = np.arange(year.min(), layout.fitted_years)
    _refuse_if_large(layout, len(releases), len(years) * seasons)
    start = year * seasons + season
    elapsed = (years[:, None] * seasons + np.arange(seasons))[..., None] - start
    periods = min(tags.max_periods, elapsed.max() + _EMPTY_YEARS * seasons) + 1
    # SS3 leaves tags in a retrospective run, so only a peel that moves everything takes them out.
    remaining = (layout.fitted_years - model.moved_back) * seasons - start

    table = complete(tags.recaptures, RECAPTURES)
    release = table["release"].map({name: i for i, name in enumerate(tags.releases)}).to_numpy(int)
    fleet = table["fleet"].map({name: i for i, name in enumerate(fleets)}).to_numpy(int)
    after = ((table["year"] - layout.first_year) * seasons + table["season"] - 1).to_numpy()
    after = after - start[release]
    recaptured = np.zeros((len(releases), periods, len(fleets)))
    counts = table["count"].to_numpy() * (after < remaining[release])
    np.add.at(recaptured, (release, np.minimum(after, periods - 1), fleet), counts)
    counted = np.arange(periods) < remaining[:, None] + _EMPTY_YEARS * seasons
    fitted = (np.arange(periods) >= tags.mixing_periods) & counted
    enough = (recaptured.sum(-1) * fitted).sum(1) >= tags.min_recaptures

    def of_releases(name: str) -> np.ndarray:
        return slots.singles(f"tagging.releases.{x}.{name}" for x in tags.releases)

    def of_fleets(name: str) -> np.ndarray:
        given = {x: slots.single(f"tagging.reporting.{x}.{name}") for x in tags.reporting}
        return np.array([given.get(x, slots.zero) for x in fleets])

    def weights(name: str) -> np.ndarray:
        overall = model.likelihood.weights.get(name, 1.0)
        return np.array([overall * release.weights.get(name, 1.0) for release in releases], float)

    reports = np.array([name in tags.reporting for name in fleets])
    seen = np.array([_groups(layout, release.sex) for release in releases])
    return TaggingInputs(
        seen=seen if tags.released_sex_only else None,
        years=years,
        year=year,
        season=season,
        begins=1.0 * (elapsed == 0),
        # A period past the end is dropped in pooling.
        period=np.where(elapsed < remaining, np.clip(elapsed, 0, periods - 1), periods),
        kinds=np.array([_kind(layout, layout.area(x.area), x.sex, x.age) for x in releases]),
        released=np.array([release.number for release in releases], float),
        recaptured=recaptured,
        fitted=1.0 * (fitted & enough[:, None]),
        fleets=layout.fisheries_of(np.array(fleets, object)).T * reports,
        reporting=of_fleets("rate"),
        decay=of_fleets("decay"),
        initial_loss=of_releases("initial_loss"),
        chronic_loss=of_releases("chronic_loss"),
        overdispersion=of_releases("overdispersion"),
        composition_weight=weights("tag_composition"),
        total_weight=weights("tag_total"),
    )


def _groups(layout: Layout, sex: str) -> np.ndarray:
    return np.repeat(layout.of_sex(sex), len(layout.groups) // len(layout.sexes))


def _kind(layout: Layout, area: int, sex: str, age: float) -> np.ndarray:
    """(area, group, age): one for the fish that a release may be."""
    ages = np.isnan(age) | (layout.ages == age)
    kind = np.zeros((len(layout.areas), len(layout.groups), len(ages)))
    kind[area] = np.outer(_groups(layout, sex), ages)
    return kind


def _refuse_if_large(layout: Layout, releases: int, steps: int) -> None:
    cells = releases * steps * len(layout.areas) * len(layout.groups) * len(layout.ages)
    if cells > MAX_CELLS:
        raise InputError(
            f"following {releases:,} tag releases takes {cells:,} cells (releases × times × areas "
            f"× groups × ages), and the limit is {MAX_CELLS:,}; pool some releases"
        )
