"""A model while it is being made: its options, its random numbers and its parameter lines."""

from dataclasses import dataclass, field
from math import log
from random import Random
from typing import Any

from benchmarks.differential.options import PLAIN, Options, name
from sca.formats.ss3.options import Code

# The sections of the control file that have their own lines for change over time.
BIOLOGY, RECRUITMENT, CATCHABILITY, SELECTIVITY = range(4)


@dataclass
class Line:
    value: float
    low: float = -2000
    high: float = 2000
    phase: int = -1
    subject: str = ""  # its code among the "changing" options, if it may change over time
    free: bool = False  # false for a code, which takes no phase and no prior
    prior: tuple[float, float, int] = (0, 0, 0)
    link: int = 0
    deviations: tuple[int, int, int, int] = (0, 0, 0, 0)
    blocks: tuple[int, int] = (0, 0)
    changes: list["Line"] = field(default_factory=list)  # its short lines

    def row(self) -> list[float]:
        own = [self.low, self.high, self.value, *self.prior, self.phase]
        return [*own, self.link, *self.deviations, *self.blocks]


class Draft:
    def __init__(self, options: Options, seed: int) -> None:
        self.options, self.seed = options, seed
        self.fields: dict[str, Any] = {}  # of the writer's `Case`
        self.lines: dict[int, list[Line]] = {}  # by section, in the file's order
        self.other_lines: list[Line] = []
        self.last_deviation = 0  # the last year of the main recruitment deviations
        self.sized_fleet = 0  # one with size frequencies of the first method
        self.turn_to("time")

    def turn_to(self, part: str) -> None:
        """Each part has its own random numbers, so that dropping an option leaves the rest."""
        self.random = Random(f"{self.seed} {part}")

    def has(self, family: str, *codes: Code) -> bool:
        return any(name(family, code) in self.options for code in codes)

    def codes(self, family: str) -> list[Any]:
        codes = (x.partition(": ")[2] for x in sorted(self.options) if x.startswith(f"{family}: "))
        return [int(code) if code.lstrip("-").isdigit() else code for code in codes]

    def numbers(self, family: str) -> list[int]:
        return [code for code in self.codes(family) if isinstance(code, int)]

    def code(self, family: str) -> int:
        return next(iter(self.numbers(family)), PLAIN[family])

    def pick(self, *choices: Any) -> Any:
        return self.random.choice(choices)

    def near(self, value: float, spread: float | None = None) -> float:
        """Within a tenth of the value, unless a spread is given."""
        spread = abs(value) / 10 if spread is None else spread
        return float(f"{value + self.random.uniform(-spread, spread):.4g}")

    def line(self, value: float, subject: str = "", spread: float | None = None) -> Line:
        """A parameter, which is estimated about half of the time. Its bounds are 4 spreads away."""
        spread = abs(value) / 10 if spread is None else spread
        low, high = (float(f"{value + x * spread:.4g}") for x in (-4, 4))
        phase = self.pick(-1, -2, -3, 1, 2, 3, 4)
        return Line(self.near(value, spread), low, high, phase, subject, free=True)


def add_priors(d: Draft) -> None:
    """Each kind that is asked for goes on two lines."""
    d.turn_to("priors")
    lines = [x for section in d.lines.values() for line in section for x in (line, *line.changes)]
    for kind in filter(None, d.numbers("prior")):
        free = [x for x in lines + d.other_lines if x.free and not x.prior[2]]
        free = [x for x in free if x.low > 0 or kind in (1, 2, 6)]
        for line, estimated in zip(d.random.sample(free, 2), (True, False), strict=True):
            width = line.high - line.low
            mean = d.near((line.low + line.high) / 2, width / 10)
            sd = {1: 0.5, 3: 0.2, 4: 0.2}.get(kind, width / 5)
            line.prior = log(mean) if kind in (3, 4) else mean, sd, kind
            line.phase = abs(line.phase) if estimated else line.phase
