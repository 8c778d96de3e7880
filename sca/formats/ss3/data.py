"""The data file after its head, as rows of numbers. `observations` makes tables of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sca.formats.ss3.dimensions import MAX_BINS, Dimensions
from sca.formats.ss3.messages import Messages
from sca.formats.ss3.tokens import FilePlace, Rows, Tokens

_ANY_BINS = np.array([1.0, 100.0])
_MAX_ROWS = 10**7


class Treatment(NamedTuple):
    """How some compositions are prepared, and their error distribution."""

    tail: float = -1.0
    constant: float = 1e-7
    unsexed_bins: float = 0
    pooled_bins: float = 0
    error: float = 0
    parameter: float = 0  # the number of its Dirichlet-multinomial parameter
    min_sample_size: float = 0.001
    place: FilePlace | None = None

    def prepares_like(self, other: "Treatment") -> bool:
        return self[:4] == other[:4]


class SizeMethod(NamedTuple):
    edges: np.ndarray  # the first is negative where smaller fish count in that bin
    units: int
    scale: int
    treatment: Treatment
    rows: Rows


class TagData(NamedTuple):
    releases: Rows
    recaptures: Rows
    mixing_periods: int
    max_periods: int
    min_recaptures: int


@dataclass(kw_only=True)
class DataFile:
    """Treatments are by fleet, and those of lengths also by partition."""

    catch: Rows
    index_setup: Rows
    index: Rows
    discard_setup: Rows
    discards: Rows
    mean_size_freedom: float
    mean_size: Rows
    population_bins: np.ndarray
    length_bins: np.ndarray
    unrounded_bins: np.ndarray  # of the population, as SS3 adds up their widths
    lacks_bins: FilePlace | None  # where it has none, which only wtatage.ss makes up for
    length_treatments: list[list[Treatment]]
    lengths: Rows
    age_bins: np.ndarray
    ageing_errors: Rows  # a row of means, then one of SDs, for each
    age_treatments: list[Treatment]
    length_range_method: int
    ages: Rows
    size_at_age: Rows
    covariate_count: int
    covariates: Rows
    size_methods: list[SizeMethod]
    tags: TagData | None
    pattern_constant: float
    patterns: Rows


def read_data(tokens: Tokens, dims: Dimensions, messages: Messages) -> DataFile:
    fleets, sexes = len(dims.fleets), dims.sexes

    def rows_if(present: object, width: int, what: str) -> Rows:
        return tokens.rows(width, what) if present else tokens.table(0, width, what)

    catch = tokens.rows(5, "the catches")
    index_setup = tokens.table(fleets, 4, "the set-up of indices")
    index = tokens.rows(5, "the indices")

    count = tokens.integer("the number of fleets with discards", 0, fleets)
    discard_setup = tokens.table(count, 3, "the set-up of discards")
    discards = rows_if(count, 5, "the discards")

    present = tokens.integer("the switch for mean size data") > 0
    freedom = tokens.number("the degrees of freedom of mean size") if present else 30.0
    mean_size = rows_if(present, 7, "the mean sizes")

    unrounded_bins = _read_population_bins(tokens, messages)
    form = tokens.integer("the switch for length data")
    messages.use("length data format", form, tokens.place)
    length_treatments = _read_length_treatments(tokens, form, dims, messages)
    count = tokens.integer("the number of length bins", 1, MAX_BINS) if form else 0
    length_bins = _rising(tokens, count, "the length bins")
    lacks_bins = None if count or len(unrounded_bins) else tokens.place
    if not len(unrounded_bins):
        unrounded_bins = length_bins if count else _ANY_BINS
    population_bins = np.round(unrounded_bins, 10)
    if len(population_bins) < 2:
        raise tokens.error("the population needs at least two length bins")
    if count and length_bins[-1] > population_bins[-1] + 1e-9:
        raise tokens.error("the length bins go beyond the population's last bin")
    population_bins[0] = population_bins[0] or 0.001  # SS3 takes its logarithm
    lengths = rows_if(form, 6 + sexes * count, "the length compositions")

    count = tokens.integer("the number of age bins", 0, MAX_BINS)
    age_bins = _rising(tokens, count, "the age bins")
    keys = tokens.integer("the number of ageing errors", 0, 1000) if count else 0
    ageing_errors = tokens.table(2 * keys, dims.max_age + 1, "the ageing errors")
    age_treatments, method = [Treatment()] * fleets, 1
    if count:
        rows = tokens.table(fleets, 7, "the set-up of age compositions")
        age_treatments = [_treatment(row, place, messages) for row, place in rows.each()]
        method = tokens.integer("the method for length ranges")
    ages = rows_if(count, 9 + sexes * count, "the age compositions")

    present = tokens.integer("the switch for mean size at age") > 0
    size_at_age = rows_if(present, 7 + 2 * sexes * count, "the mean sizes at age")
    covariate_count = tokens.integer("the number of environmental series", 0, 10_000)
    covariates = rows_if(covariate_count, 3, "the environmental data")
    size_methods = _read_size_frequencies(tokens, dims, messages)
    tags = _read_tags(tokens, messages)

    count, patterns, pattern_constant = 0, 0, 0.0
    if tokens.integer("the switch for compositions by growth pattern"):
        messages.use("data", "patterns", tokens.place)
        count = tokens.integer("the number of compositions by growth pattern", 0, _MAX_ROWS)
        patterns = tokens.integer("the number of growth patterns", 1, 100)
        pattern_constant = tokens.number("the constant added to compositions by growth pattern")
    pattern_rows = tokens.table(count, 5 + patterns, "the compositions by growth pattern")
    if tokens.integer("the switch for selectivity data"):
        messages.note("SS3 does nothing with the switch for selectivity data", tokens.place)
    if (end := tokens.number("the closing 999")) != 999:
        raise tokens.error(f"{end:g} stands where the closing 999 should")
    return DataFile(
        catch=catch,
        index_setup=index_setup,
        index=index,
        discard_setup=discard_setup,
        discards=discards,
        mean_size_freedom=freedom,
        mean_size=mean_size,
        population_bins=population_bins,
        length_bins=length_bins,
        unrounded_bins=unrounded_bins,
        lacks_bins=lacks_bins,
        length_treatments=length_treatments,
        lengths=lengths,
        age_bins=age_bins,
        ageing_errors=ageing_errors,
        age_treatments=age_treatments,
        length_range_method=method,
        ages=ages,
        size_at_age=size_at_age,
        covariate_count=covariate_count,
        covariates=covariates,
        size_methods=size_methods,
        tags=tags,
        pattern_constant=pattern_constant,
        patterns=pattern_rows,
    )


def _rising(tokens: Tokens, count: int, what: str) -> np.ndarray:
    edges = tokens.numbers(count, what)
    if (np.diff(edges) <= 0).any():
        raise tokens.error(f"{what} must rise from each to the next")
    return edges


def _read_population_bins(tokens: Tokens, messages: Messages) -> np.ndarray:
    """Empty where they are the data's."""
    method = tokens.integer("the method for the population's length bins")
    messages.use("population length bins", method, tokens.place)
    if method == 2:
        width, first, last = tokens.numbers(3, "the population's length bins")
        if not (width > 0 and first >= 0 and width <= last - first <= width * MAX_BINS):
            raise tokens.error(f"the population needs from 2 to {MAX_BINS} length bins")
        return np.cumsum([first, *[width] * int((last - first) / width)])
    count = tokens.integer("the number of length bins", 2, MAX_BINS) if method == 3 else 0
    return _rising(tokens, count, "the population's length bins")


def _treatment(row: list[float], place: FilePlace, messages: Messages) -> Treatment:
    treatment = Treatment._make([*row, place])
    messages.use("composition error", int(treatment.error), place)
    return treatment


def _read_length_treatments(
    tokens: Tokens, form: int, dims: Dimensions, messages: Messages
) -> list[list[Treatment]]:
    what = "the set-up of length compositions"
    if form == 1:
        rows = tokens.table(len(dims.fleets), 7, what)
        return [[_treatment(row, place, messages)] * 3 for row, place in rows.each()]
    treatments = [[Treatment(tail=0, constant=0)] * 3 for _ in dims.fleets]
    for (fleet, part, *row), place in tokens.rows(9, what).each() if form else ():
        treatment = _treatment(row, place, messages)
        first = dims.fleet(abs(fleet), place).number - 1
        if fleet < 0:  # a default for this fleet and all later ones
            treatments[first:] = [[treatment] * 3 for _ in treatments[first:]]
        elif int(part) in (0, 1, 2):
            treatments[first][int(part)] = treatment
        else:
            raise place.error(f"the partition is {part:g}, and must be 0, 1 or 2")
    return treatments


def _read_size_frequencies(
    tokens: Tokens, dims: Dimensions, messages: Messages
) -> list[SizeMethod]:
    what = "the set-up of size frequencies"
    count = form = tokens.integer("the number of size frequency methods", -1, 100)
    if form < 0:
        count = tokens.integer("the number of size frequency methods", 0, 100)
    bins = [tokens.integer("the number of size bins", 1, MAX_BINS) for _ in range(count)]
    units = [_code(tokens, "size frequency units", messages) for _ in range(count)]
    scales = [_code(tokens, "size frequency scale", messages) for _ in range(count)]
    if any(unit == 1 and scale > 2 for unit, scale in zip(units, scales, strict=True)):
        raise tokens.error("size frequencies in biomass need bins in weight")
    constants = tokens.numbers(count, what).tolist()
    samples = [tokens.integer("the number of size samples", 0, _MAX_ROWS) for _ in range(count)]
    errors = tokens.numbers(2 * count, what) if form < 0 else np.zeros(2 * count)
    treatments = [
        _treatment([-1, constant, 0, 0, error, parameter, 0.001], tokens.place, messages)
        for constant, (error, parameter) in zip(constants, errors.reshape(2, -1).T, strict=True)
    ]
    edges = []
    for size in bins:
        edges.append(tokens.numbers(size, "the size bins"))
        if (np.diff(np.abs(edges[-1])) <= 0).any() or (edges[-1][1:] < 0).any():
            raise tokens.error("the size bins must rise from each to the next")
        if edges[-1][0] < 0:
            messages.use("data", "small fish", tokens.place)
    methods = []
    for i in range(count):
        rows = tokens.table(samples[i], 7 + dims.sexes * bins[i], "the size frequencies")
        alike = [j + 1 for j, other in enumerate(treatments) if other[4:6] == treatments[i][4:6]]
        cause = f"this row of size method {i + 1} starts with {{}}"
        rows.require(np.isin(rows.whole(0), alike), cause, 0)
        for row in np.flatnonzero(rows.whole(0) != i + 1):
            text = "as in SS3, a size sample's method is that of its place, and not its number"
            messages.note(text, rows.place(row))
        rows = Rows(rows.values[:, 1:], rows.lines, rows.file)
        methods.append(SizeMethod(edges[i], units[i], scales[i], treatments[i], rows))
    return methods


def _code(tokens: Tokens, family: str, messages: Messages) -> int:
    code = tokens.integer(f"the {family}")
    messages.use(family, code, tokens.place)
    return code


def _read_tags(tokens: Tokens, messages: Messages) -> TagData | None:
    form = tokens.integer("the switch for tag data")
    if form <= 0:
        return None
    messages.use("data", "tags", tokens.place)
    releases = tokens.integer("the number of tag groups", 1, 100_000)
    recaptures = tokens.integer("the number of recapture rows", 0, _MAX_ROWS)
    mixing = tokens.integer("the tags' mixing period", 0)
    longest = tokens.integer("the number of periods that tags are followed", 0)
    fewest = tokens.integer("the fewest recaptures of a group") if form == 2 else 0
    return TagData(
        tokens.table(releases, 8, "the tag releases"),
        tokens.table(recaptures, 5, "the tag recaptures"),
        mixing,
        longest,
        max(fewest, 0),
    )
