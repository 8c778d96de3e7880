"""Tags. A year axis has the years from the first release, and is never shortened."""

from sca.numerics.trees import Array, Tree


class TaggedInRun(Tree):
    groups: Array  # (state,), of a fish that nothing is known of
    tagged: Array  # (state,): one for those that it may be tagged in
    released_in: Array  # (release,)
    in_run: Array


class KnownReleases(Tree):
    """Of fish whose sex, length or age is known. Each array starts with the release."""

    kinds: Array  # (…, area, group, age)
    released_in: Array
    by_age: Array
    by_length: Array
    length_bin: Array


class RecoveryInputs(Tree):
    """The Brownie model's. Releases of unknown fish come first."""

    years: Array  # (year,), counted from the model's first
    lag: Array  # (release, year), as are the next three
    fitted: Array
    mixing: Array
    recaptured: Array
    released: Array  # (release,)
    weight: Array
    latent: Array  # (lag,) slots
    reporting: Array  # (year,) slots
    retention: Array
    initial_loss: Array  # a slot
    fisheries: Array  # (fishery,): those that recover tags
    full_f: Array  # (fishery,): those that an unknown fish meets
    area: Array
    group: Array  # of an unknown fish
    cycle: TaggedInRun | None
    known: KnownReleases | None


class TaggingInputs(Tree):
    """SS3's releases. A *period* is a season at liberty."""

    years: Array  # (year,), counted from the model's first
    year: Array  # (release,), as are the next seven
    season: Array
    released: Array
    initial_loss: Array  # slots, as are the next two
    chronic_loss: Array
    overdispersion: Array
    composition_weight: Array
    total_weight: Array
    begins: Array  # (year, season, release)
    period: Array  # the same axes
    kinds: Array  # (release, area, group, age)
    seen: Array | None  # (release, group): zero where recaptures go unnoticed
    recaptured: Array  # (release, period, fleet)
    fitted: Array  # (release, period)
    fleets: Array  # (fishery, fleet)
    reporting: Array  # (fleet,) slots
    decay: Array
