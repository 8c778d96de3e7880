"""Units of length, weight and age."""

from sca.errors import InputError, suggest

# In mm, kg and years.
LENGTHS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
WEIGHTS = {"kg": 1.0, "g": 1e-3, "lb": 0.45359237}
AGES = {"years": 1.0}
EGGS = {"eggs": 1.0}
_SPELLINGS = {"inch": "in", "inches": "in", "lbs": "lb", "year": "years", "yr": "years"}


def unit_name(unit: str | None, *kinds: dict[str, float]) -> str | None:
    """A unit's standard name, if it is of one of these kinds. None stands for one not stated."""
    if unit is None:
        return None
    name = str(unit).strip().lower()
    name = _SPELLINGS.get(name, name)
    known = [each for kind in kinds for each in kind]
    if name not in known:
        raise InputError(f"unit {unit!r} does not fit here{suggest(name, known)}")
    return name


def factor(old: str | None, new: str | None) -> float:
    """What turns a number in the old unit into one in the new."""
    if old == new:
        return 1.0
    for kind in (LENGTHS, WEIGHTS):
        if old in kind and new in kind:
            return kind[old] / kind[new]
    raise InputError(f"{old or 'an unstated unit'} cannot be turned into {new or 'no unit'}")


def label(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def measure(unit: str | None) -> str:
    """The title of an axis in this unit."""
    name = "Age" if unit in AGES else "Weight" if unit in WEIGHTS else "Length"
    return label(name, unit) if unit else "Length or age"
