"""The costly steps before the population. One that no free parameter reaches becomes an input."""

from sca.engine.inputs.fleets import ByAxis
from sca.numerics.trees import Array, Tree


class LengthAtAge(Tree):
    length: Array  # (state, season, subseason, group, age); of the middle platoon
    sd: Array  # the same axes; over all platoons
    age_length_keys: Array  # (state, moment, group, age, length bin)
    linf: Array  # (state, group); zero unless growth is von Bertalanffy's
    k: Array  # the same; a year's, at the oldest age


class WeightAndMaturity(Tree):
    weight_at_length: Array  # (state, season, group, length bin)
    weight_at_edges: Array  # the same, at lower edges and the last upper one
    weight: Array  # (state, season, group, age), at the start of the season
    mid_weight: Array
    maturity: Array  # (state, group, age), at spawning; zero where a sex has none
    maturity_at_start: Array  # the same, from lengths at the start of the year
    maturity_at_length: Array  # (state, group, length bin); one where it goes by age
    spawning_output: Array  # (state, group, age)


class SelectivityCurves(Tree):
    """Each is (row, sex, length bin or age)."""

    selected: Array
    retained: Array  # as a share of those selected; these two have rows of their own
    dead: Array


class Precomputed(Tree):
    growth: LengthAtAge
    biology: WeightAndMaturity
    mortality: Array  # (state of M, season, group, age)
    selectivity: ByAxis[SelectivityCurves]


class Fixed(Tree):
    """Those that `prepare` has worked out once for a run."""

    growth: LengthAtAge | None = None
    biology: WeightAndMaturity | None = None
    mortality: Array | None = None
    selectivity: ByAxis[SelectivityCurves] | None = None
    ageing: Array | None = None  # (key, 1, true age, bin)
