"""Observations. A *row* is a term of the likelihood, and covers one *time* unless it is pooled."""

from sca.engine.inputs.fleets import ByAxis
from sca.numerics.trees import Array, Tree


class SampledRows(Tree):
    """Each is (key, sample)."""

    selected: Array  # a row of selectivity
    retention: Array
    of_all: Array  # what is sampled is this much of the catch, and this much of what is retained
    of_retained: Array
    selects: Array | None  # false where selectivity does not apply to what is observed


class SampleInputs(Tree):
    """By (key, sample) unless stated: samples with one age-length key lie together."""

    key: Array  # (key,)
    settled: Array  # (key, group, age)
    place: Array  # in year × season × area
    step: Array  # in year × season
    biology: Array  # in state × season
    instant: Array  # whether it is of a moment, and not of the season's catch
    elapsed: Array  # years into the season
    rows: ByAxis[SampledRows]
    fisheries: Array | None  # (key, sample, fishery, sex), where F differs by sex


class AgeingInputs(Tree):
    edges: Array  # (bin,)
    tables: Array  # (key, 2, age): the mean and SD of the age that is read
    curves: tuple[Array, ...]  # (key, parameter) slots, for each kind


class Chunks(Tree):
    """Rows in padded chunks, each of which is multiplied by one matrix."""

    matrix: Array  # (chunk,)
    rows: Array  # (chunk, place in it)
    place: Array  # (row,), in the flattened chunks


class LikelihoodRows(Tree):
    """The rows that one kind of likelihood fits. Its numbers are v[`slots`] + `constants`."""

    rows: Array
    slots: Array  # (parameter, row)
    constants: Array


class ObservedValues(Tree):
    """Each array is by row."""

    values: Array  # logarithms where `log`
    sd: Array
    log: Array
    likelihoods: tuple[LikelihoodRows, ...]


class ObservedProportions(Tree):
    proportions: Array  # (row, sex, bin), after pooling and with the added constant
    used: Array  # (row, sex, bin)
    sample_size: Array  # (row,)
    constant: Array  # (row,), of the likelihood
    added: Array  # (row,)
    unsexed: Array  # (row, bin): one where males count with females
    sexes: Array  # (row, sex): one where sampled
    first: Array  # (row, sex): the bins that hold the tails
    last: Array
    likelihoods: tuple[LikelihoodRows, ...]


class Pooling(Tree):
    row: Array  # (time,)
    share: Array


class TableInputs(Tree):
    weight: Array  # (row,), and zero after the last year of data
    pooling: Pooling | None
    sample: Array  # (time,), in key × sample


class ValueTable(TableInputs):
    observed: ObservedValues


class IndexTimes(Tree):
    """Those at which indices measure one quantity. Each array starts with the time."""

    sample: Array
    year: Array
    step: Array  # in year × season
    spawning: Array  # the last one, counted from the initial equilibrium's
    area: Array  # (…, area)
    fisheries: Array  # (…, fishery)
    groups: Array | None  # (…, group), where not all spawners count
    weight_at_age: Array | None  # (…, group, age)
    deviation: Array | None  # a slot


class IndexTable(ValueTable):
    measures: dict[str, IndexTimes]  # by `IndexModel.measures`
    order: Array  # (time,): its place among those, taken in alphabetical order
    q: Array  # (time,) slots, as are the next two
    offset: Array
    power: Array | None
    powered: Array  # (time,)
    log: Array  # (time,)
    floor: Array  # (time,), under a logarithm
    extra_sd: Array  # (row,) slots
    floating: Array  # (floating fleet, row)
    floats_on_mean: Array  # (row,)


class DiscardTable(ValueTable):
    """Each array starts with the time, but for the last."""

    step: Array  # in year × season
    fisheries: Array  # (…, fishery)
    in_weight: Array
    unit: Array
    fraction: Array
    keeps: Array  # zero for a predator
    compared_with: Array | None  # (row,): a number in place of the expected one, or NaN


class MeanSizeTable(ValueTable):
    by_weight: Array  # (time,)


class SizeAtAgeTable(ValueTable):
    """Its `observed.sd` is one over the root of the sample size."""

    by_weight: Array  # (key × sample,)
    reading: Chunks
    cell: Array  # (time,), in what is read × age bin
    sexes: Array  # (time, sex)
    spread_share: Array  # (time,): its share in a pooled row's spread


class CompositionTable(TableInputs):
    observed: ObservedProportions


class LengthTable(CompositionTable):
    edges: Array  # (bin,)


class LengthRanges(Tree):
    """Of ages at length. A *pair* is one length bin of one range."""

    ranges: Array  # (range, 3): a sample, and its first and last length bin
    range: Array  # (pair,)
    sample: Array
    length_bin: Array


class AgeTable(CompositionTable):
    reading: Chunks
    at_length: LengthRanges | None


class SizeTable(CompositionTable):
    edges: Array  # (bin,)
    measuring: Chunks
    counted: Array  # (time, sex)


class PatternTable(CompositionTable):
    groups: Array  # (group, pattern)


class StandIns(Tree):
    """Parameters that take another value in order to carry a prior on it."""

    parameter: Array
    source: Array  # a floating fleet, or a slot
