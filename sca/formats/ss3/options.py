"""Every SS3 option: supported and checked against SS3, supported but unchecked, or refused.

docs/ss3-options.md is this table. A number is SS3's own code, and a word names a feature.
"""

from typing import NamedTuple, TypeAlias

Code: TypeAlias = int | str


class Option(NamedTuple):
    name: str
    checked: bool = True
    refused: str = ""  # why, or what to use in its place


def _family(options: dict[Code, str | Option]) -> dict[Code, Option]:
    return {code: Option(o) if isinstance(o, str) else o for code, o in options.items()}


def _refused(name: str, why: str) -> Option:
    return Option(name, refused=why)


def _unchecked(name: str) -> Option:
    return Option(name, checked=False)


_GONE = "SS3 3.30.25 no longer runs it"
_UNFINISHED = "SS3 reads it but has no equations for it"

_FAMILIES: dict[str, dict[Code, str | Option]] = {
    "starter": {
        "par": "starting values from a .par file",
        "retrospective": "a retrospective year",
        "all priors": "priors on fixed parameters",
        "soft bounds": "soft bounds",
    },
    "time": {
        "seasons": "several seasons",
        "sub-seasons": "more than two sub-seasons",
        "seasons as years": "a season as the model's year",
    },
    "number of sexes": {1: "one sex", 2: "two sexes", -1: "one sex, with female spawning output"},
    "fleet type": {1: "fishery", 2: "bycatch", 3: "survey", 4: "predator"},
    "index units": {
        0: "numbers",
        1: "biomass",
        2: "F",
        30: "spawning output",
        31: "recruitment multiplier",
        32: "spawning output times the recruitment multiplier",
        33: "recruits",
        34: "depletion",
        35: "deviations of a parameter",
        36: "recruitment deviations",
    },
    "index error": {
        -2: _refused("gamma", _UNFINISHED),
        -1: "normal",
        0: "lognormal",
        1: "lognormal about the mean",
        "t": "Student's t errors for an index",
    },
    "catchability link": {
        1: "proportional",
        2: "mirrored",
        3: "power",
        4: "mirrored and scaled",
        5: "offset",
        6: "offset and power",
        "float": "floating catchability",
        "float mean": "floating catchability with a bias adjustment",
        "extra sd": "extra standard deviation of an index",
        "varying mirror": _refused(
            "mirroring a catchability that changes over time",
            "SS3 takes the value at the other fleet's first observation",
        ),
        "mirror prior": _refused("a prior on a mirrored catchability", "put it on the source"),
    },
    "discard units": {1: "the catch's unit", 2: "fraction", 3: "numbers"},
    "discard error": {
        -3: "truncated normal",
        -2: "lognormal",
        -1: "normal with a standard error",
        0: "normal with a CV",
        "t": "Student's t errors for discards",
    },
    "population length bins": {1: "the data's", 2: "evenly spaced", 3: "listed"},
    "length data format": {0: "none", 1: "settings by fleet", 2: "settings by fleet and partition"},
    "composition error": {
        0: "multinomial",
        1: "Dirichlet-multinomial, linear",
        2: "Dirichlet-multinomial, saturating",
        3: _refused("Tweedie", _UNFINISHED),
    },
    "length range of ages": {1: "population bins", 2: "data bins", 3: "lengths"},
    "size frequency scale": {1: "kg", 2: "pounds", 3: "cm", 4: "inches"},
    "size frequency units": {1: "biomass", 2: "numbers"},
    "data": {
        "equilibrium catch": "equilibrium catch and initial F",
        "mean weight": "mean weight",
        "mean length": "mean length",
        "age at length": "conditional age at length",
        "length at age": "mean length at age",
        "weight at age": "mean weight at age",
        "ageing curve": "ageing error from parameters",
        "tail compression": "tail compression",
        "pooled bins": "a fixed number of pooled last bins",
        "combined sexes": "sexes combined in the first bins",
        "small fish": "size frequencies whose first bin takes smaller fish",
        "patterns": "compositions by growth pattern",
        "tags": "tag releases and recaptures",
        "centred": "centred or standardised environmental series",
        "pooled index": "super-periods of an index",
        "pooled discards": "super-periods of discards",
        "pooled lengths": "super-periods of length compositions",
        "pooled ages": "super-periods of age compositions",
        "pooled sizes": "super-periods of size frequencies",
        "pooled size_at_age": "super-periods of mean size at age",
        "narrow bins": _refused(
            "length bins that are narrower than the population's",
            "SS3 gives some of them negative numbers of fish",
        ),
        "mixed pool": _refused(
            "a super-period whose rows differ in partition, ageing error or length range",
            "give them those of the row that is fitted",
        ),
    },
    "structure": {
        "wtatage": "empirical weight at age",
        "patterns": "several growth patterns",
        "platoons": "platoons",
        "platoon parameter": "the platoons' SD ratio as a parameter",
        "movement": "movement between areas",
        "settlements": "several times of settlement",
        "seasonal weight": "seasonal effects on weight",
        "seasonal growth": "seasonal effects on K",
        "cohort growth": "cohort growth deviations",
        "catch multiplier": "catch multipliers",
        "stale multiplier": _refused(
            "a catch multiplier that changes in the first year, other than by a plain block",
            "SS3 returns to that year's value whenever the changes stop",
        ),
        "wtatage platoons": _refused(
            "platoons with empirical weight at age", "SS3 gives the weights to the wrong groups"
        ),
        "one-sex fractions": _refused(
            "female fractions that differ among the growth patterns of a one-sex model",
            "use the recruitment distribution",
        ),
    },
    "recruitment distribution": {
        1: _refused("as in 3.24", _GONE),
        2: "main effects",
        3: "a parameter for each settlement",
        4: "one settlement",
        "interaction": _refused("interactions in the recruitment distribution", _UNFINISHED),
    },
    "natural mortality": {
        0: "constant",
        1: "break points",
        2: "Lorenzen",
        3: "by age",
        4: "by age, interpolated through the seasons",
        5: "linked to maturity",
        6: "Lorenzen, scaled over a range of ages",
    },
    "growth": {
        1: "von Bertalanffy",
        2: "Richards",
        3: "K by age, carried to older ages",
        4: "K by age, carried to younger ages",
        5: "K by age, each on its own",
        8: "growth cessation",
        "plus decay": "plus-group size under a given decay",
        "plus linear": "plus-group size as in 3.24 (-999)",
        "plus none": "no growth in the plus group (-998)",
    },
    "spread of length": {
        0: "CV by length",
        1: "CV by age",
        2: "SD by length",
        3: "SD by age",
        4: "lognormal SD by age",
    },
    "maturity": {
        1: "logistic in length",
        2: "logistic in age",
        3: "listed by age",
        4: "spawning output listed by age",
        5: "from wtatage.ss",
        6: "listed by length",
    },
    "fecundity": {
        1: "W (a + b W)",
        2: "a L^b",
        3: "a W^b",
        4: "a + b L",
        5: "a + b W",
    },
    "sex change": {0: "none", 1: "female to male", -1: "male to female"},
    "parameter offsets": {
        1: "none",
        2: "from females of the first pattern",
        3: "from females, and old from young",
    },
    "stock-recruit curve": {
        2: "Ricker",
        3: "Beverton-Holt",
        4: "none",
        5: "hockey stick",
        6: "Beverton-Holt with a flat top",
        7: "survivorship",
        8: "Shepherd",
        9: "Ricker power",
        10: "Beverton-Holt by alpha and beta",
        "initial": "initial recruitment on the curve",
        "regime": "recruitment regimes",
        "autocorrelation": "autocorrelated recruitment",
        "survivorship": _refused(
            "the survivorship curve with a regime, or with deviations of type 3 or 4",
            "SS3 applies neither to its recruits",
        ),
        "derived prior": _refused(
            "a prior on the derived R0 or steepness of curve 10", "put it on alpha or beta"
        ),
    },
    "recruitment deviations": {
        0: "none",
        1: "summing to zero",
        2: "free",
        3: "from R0",
        4: "from R0, with their sum penalised",
        "early": "early recruitment deviations",
        "ramp": "the bias ramp",
        "no ramp": "bias adjustment without a ramp (-1, -2, -3)",
        "cycle": "recruitment cycles",
        "part cycle": _refused(
            "a recruitment cycle of which only some parameters count their priors",
            "SS3 would hold the mean of only those at one",
        ),
        "given": "recruitment deviations listed in the control file",
        "early alone": _refused(
            "early recruitment deviations that are not zero, with no main ones",
            "use deviations of type 2 with a negative phase",
        ),
    },
    "F method": {
        1: "Pope's approximation",
        2: "F as parameters",
        3: "hybrid",
        4: "by fleet",
        "detail": "F settings by fleet and time",
        "ballpark": "the ballpark F penalty",
    },
    "length selectivity": {
        0: "all lengths",
        1: "logistic",
        2: "double normal, as before 3.30.19",
        5: "mirrored over a range",
        6: "log-linear segments",
        8: "double logistic with a peak",
        9: "double logistic",
        11: "a range of bins",
        15: "mirrored",
        21: "linear segments",
        22: "double normal with sharp joins",
        23: "double normal with a plain end",
        24: "double normal",
        25: "exponential-logistic",
        27: "cubic spline",
        42: "cubic spline, scaled over a range",
        43: "log-linear segments, scaled over a range",
    },
    "age selectivity": {
        0: "all ages",
        10: "ages from 1",
        11: "a range of ages",
        12: "logistic",
        13: "double logistic with sharp joins",
        14: "a logit for each age",
        15: "mirrored",
        16: "half normal",
        17: "random walk",
        18: "double logistic with a peak",
        19: "double logistic",
        20: "double normal",
        26: "exponential-logistic",
        27: "cubic spline",
        41: "random walk, scaled over a range",
        42: "cubic spline, scaled over a range",
        44: "random walk by sex",
        45: "logits by sex",
    },
    "male selectivity": {
        0: "as females",
        1: "a dog-leg from females",
        2: "females as a dog-leg from males",
        3: "offsets from females",
        4: "females as offsets from males",
    },
    "retention": {
        0: "all kept",
        1: "logistic",
        2: "logistic, with discard mortality",
        3: "all discarded dead",
        4: "dome-shaped, with discard mortality",
        "age": "retention by age",
        "mirror": "mirrored retention",
        "age dome": _refused("dome-shaped retention by age", "SS3 leaves it out of the catch"),
        "age and length": _refused(
            "retention by age with selectivity by length", "SS3 leaves it out of the catch"
        ),
    },
    "selectivity": {
        "first age": "a first selected age (patterns over 100)",
        "knots": "spline knots placed from the data",
        "deviations": "semi-parametric deviations",
        "correlated": "correlated semi-parametric deviations",
        "changing code": _refused(
            "change over time in a parameter that is a code, a knot or a bin",
            "these choose a curve's form",
        ),
        "asymptotic size": _refused(
            "pattern 8 ending at the oldest age's length", "set its special column to 0"
        ),
        "scale range": _refused(
            "scaling over ages that have no parameter", "SS3 averages undefined values there"
        ),
        "spline 42": _refused(
            "pattern 42 scaled from bin or age 1, 2, 11 or 12",
            "SS3 mistakes that for a request to place the knots, and overwrites other parameters",
        ),
        "mirrored dog-leg": _refused("a dog-leg on mirrored age selectivity", "list the curve"),
        "special units": _refused(
            "length selectivity on a fishing or mirrored fleet that has compositions and an "
            "index in units of 30 or more",
            "give the index a fleet of its own",
        ),
    },
    "prior": {
        0: "none",
        1: "symmetric beta",
        2: "beta",
        3: "lognormal",
        4: "lognormal about the mean",
        5: "gamma",
        6: "normal",
    },
    "block effect": {0: "multiply", 1: "add", 2: "replace", 3: "add to the block before"},
    "trend": {-1: "offsets", -2: "direct", -3: "fractions"},
    "environmental link": {
        1: "multiply",
        2: "add",
        3: "add within the bounds",
        4: "logistic",
        "density": _refused(
            "density dependence (a negative link)", "SS3 3.30.25 reads it and does not apply it"
        ),
    },
    "deviation link": {
        1: "multiply",
        2: "add",
        3: "random walk",
        4: "mean-reverting walk",
        5: "mean-reverting walk within the bounds",
        6: "mean-reverting walk held to unit variance",
        "log sd": "deviations penalised as in 3.30.12 (links 11 to 16)",
        "persist": "deviations that persist (links over 20)",
        "generated": "generated lines for change over time",
    },
    "variance adjustment": {
        1: "index",
        2: "discards",
        3: "mean size",
        4: "lengths",
        5: "ages",
        6: "size at age",
        7: "size frequencies",
    },
    "lambda": {
        1: "index",
        2: "discards",
        3: "mean size",
        4: "lengths",
        5: "ages",
        6: "size frequencies",
        7: "size at age",
        8: "catch",
        9: "equilibrium catch",
        10: "recruitment deviations",
        11: "priors",
        12: "parameter deviations",
        13: "crash penalty",
        14: "compositions by growth pattern",
        15: "tags by fleet",
        16: "tag totals",
        17: "ballpark F",
        18: "initial regime",
    },
    "F reporting": {
        0: "none, which gives the exploitation rate",
        1: "exploitation rate in biomass",
        2: "exploitation rate in numbers",
        3: "the sum of the fleets' F",
        4: "over a range of ages, weighted by numbers",
        5: "over a range of ages, unweighted",
    },
    "F reporting basis": {
        0: "F itself",
        1: "over F at the SPR target",
        2: "over F at MSY",
        3: "over F at the biomass target, or F0.1",
        "running mean": "a running mean of F",
        "log": "the logarithm of F",
    },
    "depletion basis": {
        0: "none, which gives the share of virgin spawning output",
        1: "virgin spawning output",
        2: "spawning output at MSY",
        3: "the first year",
        4: "the last year",
        5: "dynamic unfished spawning output",
        6: "the benchmarks' unfished spawning output",
        "running mean": "a running mean of depletion",
        "log": "the logarithm of depletion",
    },
    "SPR reporting": {
        0: "none",
        1: "1 − SPR, over that at the SPR target",
        2: "1 − SPR, over that at MSY",
        3: "1 − SPR, over that at the biomass target",
        4: "1 − SPR",
        5: "SPR",
    },
    "benchmarks": {
        0: "none, which gives them all the same",
        1: "SPR, biomass target and MSY",
        2: "SPR, F0.1 and MSY",
        3: "SPR, biomass target, MSY and a biomass limit",
    },
    "MSY": {
        0: "none, which gives the SPR target",
        1: "at the SPR target",
        2: "the largest yield",
        3: "at the biomass target, or F0.1",
        4: "at an F multiplier of one",
        5: "the largest catch or profit, with costs and prices",
    },
    "bycatch F": {1: "scales with the other fleets", 2: "constant", 3: "its mean over some years"},
    "forecast F": {
        -1: "no forecast",
        0: "one year at the last year's F",
        1: "at the SPR target",
        2: "at MSY",
        3: "at the biomass target, or F0.1",
        4: "its mean over some years",
        5: "as given",
    },
    "forecast averaging": {
        1: "natural mortality",
        4: "the distribution of recruits",
        5: "movement",
        10: "selectivity",
        11: "relative F",
        12: "recruitment",
    },
    "control rule": {
        0: "none",
        1: "catch ramps down, with the buffer on F",
        2: "F ramps down, with the buffer on F",
        3: "catch ramps down, with the buffer on catch",
        4: "F ramps down, with the buffer on catch",
        "closure": "a biomass below which fishing stops",
    },
    "control rule anchor": {1: "virgin", 2: "unfished in the benchmark years", 3: "at MSY"},
    "forecast loops": {1: "the target F alone", 2: "with rule and catches", 3: "with deviations"},
    "forecast recruitment": {
        0: "the curve",
        1: "a multiple of the curve",
        2: "a multiple of R0",
        3: "the mean over some years",
        4: "a multiple of the mean over some years",
    },
    "basis of caps and allocations": {
        2: "dead biomass",
        3: "retained biomass",
        4: _refused("numbers encountered", _UNFINISHED),
        5: "dead numbers",
        6: "retained numbers",
    },
    "basis of forecast catch": {2: "dead", 3: "retained", 99: "F"},
    "forecast": {
        "relative F": "relative F listed by season and fleet",
        "fleet cap": "caps on a fleet's catch",
        "area cap": "caps on an area's catch",
        "allocation": "allocations among groups of fleets",
        "implementation error": "implementation error",
        "unused implementation error": _refused(
            "implementation error with fewer than three forecast loops", "SS3 does not apply it"
        ),
    },
}

OPTIONS = {name: _family(options) for name, options in _FAMILIES.items()}
