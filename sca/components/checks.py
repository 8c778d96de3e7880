"""The values that a field can sensibly take. A field states its range as `Annotated[…, RANGE]`."""

from collections.abc import Callable, Collection, Iterator, Sequence, Sized
from itertools import pairwise
from typing import NamedTuple, TypeAlias

Faults: TypeAlias = Iterator[tuple[str, str]]
"""Each is the path of a field, and what is wrong with it."""


class Range(NamedTuple):
    holds: Callable[[float], bool]
    words: str


POSITIVE = Range(lambda x: x > 0, "above zero")
NOT_NEGATIVE = Range(lambda x: x >= 0, "zero or more")
SHARE = Range(lambda x: 0 <= x <= 1, "from 0 to 1")
INNER_SHARE = Range(lambda x: 0 < x < 1, "between 0 and 1")
CORRELATION = Range(lambda x: -1 <= x <= 1, "from -1 to 1")
MONTH = Range(lambda x: 1 <= x < 13, "from 1 to under 13")
STEEPNESS = Range(lambda x: 0.2 < x <= 1, "above 0.2 and at most 1")
NO_CODE = Range(
    lambda x: x > -999, "above -999, since SS3's codes go with its own files and labels"
)


def within(path: str, numbers: Collection[int], least: int, most: int) -> Faults:
    if outside := [number for number in numbers if not least <= number <= most]:
        yield path, f"has {outside[0]}, which is not from {least} to {most}"


def counted(path: str, items: Sized, wanted: int, each: str) -> Faults:
    if len(items) != wanted:
        yield path, f"has {len(items)} items, and needs {wanted}: one for each {each}"


def rising(path: str, edges: Sequence[float]) -> Faults:
    if any(a >= b for a, b in pairwise(edges)) or min(edges, default=0) < 0:
        yield path, "must rise, from zero or more"
