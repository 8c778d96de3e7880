"""What the type hints of the model's dataclasses say about them."""

import re
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from inspect import isabstract
from types import UnionType
from typing import Any, Union, get_args, get_origin

from sca.components.base import defined, is_own
from sca.model.data import TABLES, Column, Data
from sca.model.parameters import cached, members, value_fields
from sca.model.recoveries import RECOVERIES
from sca.model.tagging import RECAPTURES, Tagging

Keys = tuple[str | int, ...]
"""A place in a model: names of fields and tables, and positions in lists counted from 1."""

OWN = "own."
"""Before the name of a user's class, as a `kind`."""


def dotted(keys: Keys) -> str:
    return ".".join(map(str, keys))


@cached
def choices(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or the one type."""
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def part_kinds(hint: Any) -> dict[str, type]:
    """The dataclasses that a hint allows, by the name that `kind` gives them.

    A base class of components allows all that extend it by now. Of two with one name, the later.
    """
    return _part_kinds(hint, len(defined()))


@cached
def _part_kinds(hint: Any, _components: int) -> dict[str, type]:
    kinds: list[type] = []
    for choice in choices(hint):
        if choice in families(hint):
            kinds += [x for x in defined() if issubclass(x, choice) and not isabstract(x)]
        elif isinstance(choice, type) and is_dataclass(choice):
            kinds.append(choice)
    return {kind_name(kind): kind for kind in sorted(kinds, key=is_own)}


@cached
def families(hint: Any) -> tuple[type, ...]:
    """The base classes of components that a hint allows."""
    return tuple(filter(isabstract, choices(hint)))


def kind_name(kind: type) -> str:
    if is_own(kind):  # apart from sca's names, so that a later release can take none of them
        return OWN + kind.__name__
    return re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__).lower()


def default_kind(hint: Any) -> type | None:
    """What a table with no `kind` is, unless its keys say otherwise."""
    return next((kind for kind in part_kinds(hint).values() if not is_own(kind)), None)


@cached
def container(hint: Any, origin: type) -> tuple[Any, ...] | None:
    """The arguments of the `tuple` or `dict` that a hint allows, if it allows one."""
    return next((get_args(c) for c in choices(hint) if get_origin(c) is origin), None)


def item_hint(hint: Any, position: int) -> Any:
    """The type of a tuple's item, counted from 1."""
    items = container(hint, tuple) or ()
    return items[0] if items[-1] is ... else items[position - 1]


@cached
def defaults(kind: type) -> dict[str, Any]:
    """The default of each field, or `MISSING`."""
    found = {
        x.name: x.default_factory() if callable(x.default_factory) else x.default
        for x in fields(kind)
    }
    # A user's class that has been sent to a worker holds a copy of that mark.
    return {name: MISSING if type(x) is type(MISSING) else x for name, x in found.items()}


@cached
def sole_value(kind: type) -> str | None:
    """The field of a part that is one parameter and nothing else, for which a number may stand."""
    first, *rest = [*defaults(kind), None]
    return first if rest == [None] and first in value_fields(kind) else None


def table_columns(owner: type, name: str) -> dict[str, Column]:
    """The columns of a DataFrame field."""
    if owner is Data:
        return TABLES[name]
    if owner is Tagging:
        return RECAPTURES
    if name == "ss3_labels":
        return {"name": Column(str, ""), "ss3_label": Column(str)}
    return RECOVERIES


def parts(part: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """A part and every part inside it, with their paths. Defaults are passed over."""
    yield path, part
    for name, default in defaults(type(part)).items():
        held = getattr(part, name)
        if held is default or isinstance(held, float | int | str):
            continue
        if isinstance(held, tuple) and not any(map(is_dataclass, held)):
            continue
        for place, member in members(held, f"{path}.{name}" if path else name):
            if is_dataclass(member):
                yield from parts(member, place)
