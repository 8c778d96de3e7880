"""How parameters change over time, and their priors."""

from sca.numerics.trees import Array, Tree


class Years(Tree):
    all: Array  # (year,), from the year before the first
    first: Array
    last: Array  # at which trends end


class DeviationInputs(Tree):
    """Each array starts with the parameter."""

    slots: Array  # (…, deviation), padded with zero's
    used: Array  # the same axes: zero in the padding
    sd: Array  # a slot, as are the next two
    memory: Array  # of the filter that makes a walk or AR(1) of them
    rho: Array  # in their penalty
    process: Array  # (…, slot) of the user's own process
    position: Array  # (…, year): its deviation
    within: Array  # (…, year): whether it has one
    held: Array  # (…, year): the year whose value it has
    with_log_sd: Array
    unit_variance: Array


class LinkInputs(Tree):
    slots: Array  # (parameter, 2): slope and midpoint
    series: Array  # (parameter, year) of a covariate, or each parameter's measure of density
    spanned: Array | None = None  # (parameter, year): whether a bounded link applies


class VariationInputs(Tree):
    """Parameters that change alike. Years are those of `Years`."""

    base: Array  # (parameter,) slots
    bounds: Array  # (parameter, 2)
    blocks: Array | None  # (parameter, year, term): the slots whose sum replaces or changes it
    trend: Array | None  # (parameter, 3): the slots of its final value, midpoint and width
    covariate: LinkInputs | None
    deviations: DeviationInputs | None
    density: LinkInputs | None


class Offsets(Tree):
    """Each array is by offset."""

    base: Array  # slots
    own: Array  # slots
    log: Array


class PriorInputs(Tree):
    """Priors of one kind. Each array ends with the parameter."""

    index: Array
    counts: Array
    lower: Array
    upper: Array
    harmless: Array  # a value at which one that does not count gives no NaN
    numbers: Array  # (field, …)


class EffectInputs(Tree):
    """One set of random effects."""

    index: Array  # (bin, year) parameters
    free: Array  # the same axes: one where estimated
    sd: Array  # a slot, as are the next two
    year_correlation: Array
    bin_correlation: Array
    process: Array  # the slots of the user's own process
    walk: Array
    apart: Array  # the parameters that no term joins to any other
    variances: Array  # the parameters that set their spread
    regime: Array  # the parameters of an initial regime that has the same SD
    regime_free: Array


class NormalDeviations(Tree):
    slots: Array  # (year,)
    sd: Array
