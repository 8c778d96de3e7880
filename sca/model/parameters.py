"""Every parameter in a model, named by its dotted path."""

from collections.abc import Callable, Container, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Any, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from sca.components.parameter import Parameter, Series
from sca.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


def cached(function: Function) -> Function:
    """`functools.cache`, whose own signature mypy takes to refuse a class as an argument."""
    return cast(Function, cache(function))


@cached
def annotations(kind: type, with_ranges: bool = False) -> dict[str, Any]:
    """A class's type hints, whether or not they are of fields."""
    return get_type_hints(kind, localns={"Parameter": Parameter}, include_extras=with_ranges)


@cached
def field_types(kind: type) -> dict[str, Any]:
    """The type of each field of one of the model's dataclasses."""
    return {item.name: annotations(kind)[item.name] for item in fields(kind)}


@cached
def choices(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or the one type."""
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def holds_parameter(hint: Any) -> bool:
    return hint is Parameter or any(map(holds_parameter, get_args(hint)))


@cached
def value_fields(kind: type) -> frozenset[str]:
    """The fields of a dataclass that hold a parameter, or a tuple or dict of them."""
    return frozenset(name for name, hint in field_types(kind).items() if holds_parameter(hint))


def joined(path: str, name: str) -> str:
    """Either may be empty: the model's own path, or a name for the part itself."""
    return f"{path}.{name}" if path and name else path or name


def members(held: Any, path: str) -> Iterator[tuple[str, Any]]:
    """What a field holds, with paths. Items of a tuple are counted from 1."""
    if isinstance(held, dict):
        yield from ((f"{path}.{key}", item) for key, item in held.items())
    elif isinstance(held, tuple | list):
        yield from ((f"{path}.{i}", item) for i, item in enumerate(held, 1))
    elif held is not None:
        yield path, held


def parameters(part: Any, path: str = "") -> Iterator[tuple[str, Parameter | str]]:
    """The parameters in a part of a model. One that shares another is that one's name."""
    for item in fields(part):
        held = getattr(part, item.name)
        is_value = item.name in value_fields(type(part))
        if not is_value and isinstance(held, tuple):
            continue
        for name, member in members(held, joined(path, item.name)):
            if is_value:
                plain = not isinstance(member, Parameter | str)
                yield name, Parameter(value=float(member)) if plain else member
            if is_dataclass(member):
                yield from parameters(member, name)
    if isinstance(part, Series):
        values = part.values or (0.0,) * len(part.years)
        for year, value in zip(part.years, values, strict=True):
            yield (
                f"{path}.{year}",
                Parameter(value=value, bounds=part.bounds)
                if year in part.fixed
                else Parameter(start=value, bounds=part.bounds, phase=part.phase),
            )


def linked(name: str, path: str, known: Container[str]) -> str:
    """The path of the parameter that `name` means at `path`, from the nearest table outwards."""
    scope = path
    while scope:
        scope = scope.rpartition(".")[0]
        candidate = joined(scope, name)
        if candidate != path and candidate in known:
            return candidate
    raise InputError(f"{path} refers to {name!r}, which is not a parameter")
