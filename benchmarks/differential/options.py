"""The options that generated models combine, and how sets of them are drawn."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import combinations, count, product
from random import Random

from benchmarks.differential.rules import CONFLICTS, NEEDS
from sca.formats.ss3.options import OPTIONS, Code

Options = frozenset[str]
"""Each is a family and a code, as in "growth: 2"."""

# Choices that are no option of SS3's, and yet take other paths through its equations.
_MORE: dict[str, tuple[str, ...]] = {
    "more": (
        *("areas", "late spawning", "late settlement", "settlement at age 1", "sparse settlement"),
        *("males as females", "catch in numbers", "idle years", "heavy fishing"),
        *("no log(sd) terms", "early last phase", "updated curve", "benchmark years"),
        "spawning in season 2",
        "benchmarks at the forecast's relative F",
    ),
    "changing": (
        *("mortality", "growth", "cohort", "weight", "maturity", "fecundity", "sex change"),
        *("distribution", "movement", "ageing", "multiplier", "sex ratio", "predation"),
        *("R0", "curve", "regime", "catchability", "selectivity", "retention"),
    ),
}

# A model has just one number of each of these families. This one is the plainest.
PLAIN = {
    "number of sexes": 1,
    "population length bins": 2,
    "length data format": 1,
    "length range of ages": 1,
    "recruitment distribution": 3,
    "natural mortality": 0,
    "growth": 1,
    "spread of length": 0,
    "maturity": 1,
    "fecundity": 1,
    "sex change": 0,
    "parameter offsets": 1,
    "stock-recruit curve": 3,
    "recruitment deviations": 2,
    "F method": 3,
    "F reporting": 3,
    "F reporting basis": 0,
    "depletion basis": 1,
    "SPR reporting": 4,
    "benchmarks": 1,
    "MSY": 2,
    "forecast F": 1,
    "control rule": 1,
    "control rule anchor": 1,
    "forecast loops": 3,
    "forecast recruitment": 0,
    "basis of caps and allocations": 2,
}


# It has none of these where nothing would read them.
_OPTIONAL = (
    *("control rule", "control rule anchor", "forecast loops", "forecast recruitment"),
    "basis of caps and allocations",
)


def name(family: str, code: Code) -> str:
    return f"{family}: {code}"


SUPPORTED = [
    name(family, code)
    for family, options in OPTIONS.items()
    for code, option in options.items()
    if not option.refused
]
ALL = SUPPORTED + [name(family, code) for family, codes in _MORE.items() for code in codes]
_CHOICES = {
    family: [
        x for code in OPTIONS[family] if isinstance(code, int) if (x := name(family, code)) in ALL
    ]
    for family in PLAIN
}
_FAMILY = {option: family for family, options in _CHOICES.items() for option in options}
_FLAGS = [option for option in ALL if option not in _FAMILY]


def expanded(text: str) -> list[str]:
    """Those of "growth: 1|2, maturity: 5", which means any one of them."""
    parts = (part.partition(": ") for part in text.split(", "))
    options = [name(family, code) for family, _, codes in parts for code in codes.split("|")]
    if unknown := set(options) - set(ALL):
        raise ValueError(f"a rule names options that there are not: {unknown}")
    return options


_NEEDS: dict[str, set[str]] = defaultdict(set)
for _own, _needed in NEEDS:
    for _option in expanded(_own):
        _NEEDS[_option].update(expanded(_needed))

_CLASHES: dict[str, list[Options]] = defaultdict(list)
for _rule in CONFLICTS:
    for _together in map(frozenset, product(*map(expanded, _rule))):
        for _option in _together:
            _CLASHES[_option].append(_together - {_option})


def joined(options: Options, more: Iterable[str]) -> Options | None:
    """With more options and all that they need, or None if they do not go together."""
    chosen, waiting = set(options), list(more)
    while waiting:
        if (option := waiting.pop()) not in chosen:
            others = _CHOICES.get(_FAMILY.get(option, ""), ())
            if not chosen.isdisjoint(others) or any(x <= chosen for x in _CLASHES[option]):
                return None
            chosen.add(option)
            waiting += sorted(_NEEDS[option])
    return frozenset(chosen)


def completed(
    options: Options, random: Random | None = None, families: Iterable[str] = PLAIN
) -> Options | None:
    """With one number of each family that needs it: the plainest that will do, or any."""
    for family in families:
        if options.isdisjoint(choices := _CHOICES[family]):
            order = [name(family, PLAIN[family]), *choices]
            order = random.sample(choices, len(choices)) if random else order
            found = next(filter(None, (joined(options, [option]) for option in order)), None)
            if found is None and family not in _OPTIONAL:
                return None
            options = found or options
    return options


def without(options: Options, dropped: Iterable[str]) -> Options | None:
    """What needs a dropped option goes with it."""
    left = options.difference(dropped)
    while stranded := {option for option in left if not _NEEDS[option] <= left}:
        left -= stranded
    return completed(left)


def named(listed: str) -> Options:
    """The plainest set with the options of "growth: 2|time: seasons"."""
    options = joined(frozenset(), listed.split("|"))
    if not (options and (options := completed(options))):
        raise ValueError(f"these do not go together: {listed}")
    return options


def unusual(options: Options) -> list[str]:
    """Those that the plainest model does not have."""
    return sorted(options - {name(family, code) for family, code in PLAIN.items()})


@cache
def possible_pairs() -> frozenset[tuple[str, str]]:
    """Those that one model can have. Each is in alphabetical order."""
    tied = {x: {_FAMILY.get(other) for rest in _CLASHES[x] for other in rest} for x in ALL}

    def is_possible(pair: tuple[str, str]) -> bool:
        both = joined(frozenset(), pair)
        families = {family for x in both or () for family in tied[x] if family}
        return bool(both and completed(both, None, sorted(families)))

    return frozenset(filter(is_possible, pairs(ALL)))


def pairs(options: Iterable[str]) -> Iterator[tuple[str, str]]:
    return combinations(sorted(options), 2)


def drawn(
    seed: str, density: float, wanted_pairs: Iterable[tuple[str, str]] = ()
) -> Iterator[Options]:
    """Sets of options without end. Each starts from wanted pairs that no earlier one has had.

    `density` is the share of the options outside `PLAIN` that each set then tries to take.
    """
    missing = sorted(wanted_pairs)
    Random(seed).shuffle(missing)
    for number in count():
        random = Random(f"{seed} {number}")
        options: Options = frozenset()
        wanted = [*missing[:8], *([x] for x in _FLAGS if random.random() < density)]
        for more in [["starter: par"]] * (random.random() < 0.7) + wanted:
            if (larger := joined(options, more)) and completed(larger):
                options = larger
        options = completed(options, random) or completed(options) or options
        missing = [pair for pair in missing if pair[0] not in options or pair[1] not in options]
        yield options
