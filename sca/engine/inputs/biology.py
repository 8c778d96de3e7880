"""Growth, mortality and movement. Years of like growth, weight and maturity are one *state*."""

from sca.numerics.trees import Array, Tree


class LengthBins(Tree):
    edges: Array  # (bin,), the lower ones
    all_edges: Array  # and the last upper one
    middles: Array
    width: Array  # of a typical bin


class GrowthAges(Tree):
    """Each is (group, season, subseason, age), but `at_end` has no subseason."""

    age: Array  # years since settlement
    linear: Array  # whether it is under the curve's young age
    ramp: Array  # its share of that age
    incremental: Array  # whether the fish passed that age in an earlier season
    at_end: Array  # of the season


class GrowthYears(Tree):
    """Each array starts with (year, group)."""

    curve: Array  # (…, parameter) slots
    young: Array  # (…, age): the slot of `length_young` when that cohort was born
    cohort: Array  # (…, age): the slot of its effect
    changing: Array  # whether growth has changed by then
    limited: Array  # whether fish are kept from shrinking


class PlatoonInputs(Tree):
    offset: Array  # (group,), in SDs between platoons
    middle: Array  # (group,): the middle platoon's group
    sd_ratio: Array  # a slot


class GrowthInputs(Tree):
    ages: GrowthAges
    years: GrowthYears
    spread: Array  # (group, parameter) slots
    state_year: Array  # (state,): the year whose lengths it has
    mixing: Array | None  # (year,): that whose numbers mix the plus group, if growth changes
    platoons: PlatoonInputs | None


class BiologySlots(Tree):
    """Each is (state, parameter)."""

    weight: Array
    fecundity: Array
    maturity: Array


class MortalityInputs(Tree):
    """M has states of its own."""

    slots: tuple[Array, ...]  # (state, parameter) for each life history
    biology: Array  # (state,): the biological state
    state: Array  # (year,)
    since_settling: Array  # (season, group, 1)
    waiting: Array | None  # the same axes: whether the group settles in a later season


class WeightsAtAge(Tree):
    """As a table gives them, in place of those from growth."""

    weight: Array  # (year, season, group, age)
    mid_weight: Array
    catch: Array  # (year, season, fishery, group, age)
    spawning_output: Array | None  # (year, group, age)


class MovementInputs(Tree):
    young: Array  # (year, move) slots
    old: Array
    ramp: Array  # (move, age), from the young log odds to the old
    routes: Array  # (move, season, source, destination)
    movers: Array  # (move, group, age)
    stay: Array  # (season, source, destination, group, age)
    early: Array  # whether fish move before their birthday at equilibrium


class SexChangeInputs(Tree):
    slots: Array  # (year, parameter)
    male_spawning_weight: Array  # (group,)


class SpawningRunInputs(Tree):
    chance: Array  # (year, group): the slot of the chance of spawning next year
    fisheries: Array  # (fishery,): whether it is confined to the run
