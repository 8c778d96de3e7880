"""The fields that a user's own component may declare."""

from dataclasses import InitVar, fields, is_dataclass
from types import NoneType
from typing import Any, ClassVar, Literal, get_args, get_origin

from sca.components.base import Component, is_own
from sca.components.parameter import Parameter
from sca.model.parameters import annotations, cached, choices, holds_parameter, value_fields

_ALLOWED = (
    "A parameter is sca.Value, and several are tuple[sca.Value, ...] or dict[int, sca.Value]. "
    "A setting is float, int, bool, str, a Literal or a tuple of those, such as tuple[float, ...] "
    "for an array. A field may also hold one other component, and any may be `| None`"
)


def built_in_bases(kind: type) -> list[type]:
    """The components of sca's that a class is or extends."""
    return [
        base
        for base in kind.__mro__
        if issubclass(base, Component) and is_dataclass(base) and not is_own(base)
    ]


@cached
def added_fields(kind: type) -> frozenset[str]:
    """Those that the user added, whose names need not mean what sca's do."""
    inherited = {item.name for base in built_in_bases(kind) for item in fields(base)}
    return frozenset(item.name for item in fields(kind) if is_own(kind)) - inherited


@cached
def declaration_faults(kind: type) -> tuple[str, ...]:
    """What in a user's class could not be fitted, or saved and read back."""
    if not is_own(kind):
        return ()
    said = f"is a {kind.__name__}, whose"
    try:
        hints = annotations(kind)
    except Exception as error:  # annotations that are text may hold any expression
        advice = "Import what they name at the top of the class's file"
        return (f"{said} type hints cannot be read ({error}). {advice}",)
    causes = ((name, _field_fault(kind, name, hint)) for name, hint in hints.items())
    return tuple(f"{said} field `{name}` {cause}" for name, cause in causes if cause)


def _field_fault(kind: type, name: str, hint: Any) -> str | None:
    item = next((item for item in fields(kind) if item.name == name), None)
    if item is None:
        if isinstance(hint, InitVar):
            return "cannot be an InitVar"
        if holds_parameter(hint) and get_origin(hint) is not ClassVar:
            return "would be no parameter, since the class that declares it is not a component"
        return None
    if name == "kind":
        return "needs another name, since `kind` names the class in a model file"
    if not item.init:
        return "must be an argument of the class, so cannot have `init=False`"
    for base in built_in_bases(kind):
        if annotations(base).get(name) == hint:
            return None
        if name in annotations(base) and name in value_fields(base) | value_fields(kind):
            return f"must keep the type that it has in {base.__name__}"
    given = [choice for choice in choices(hint) if choice is not NoneType]
    components = all(isinstance(x, type) and issubclass(x, Component) for x in given)
    if components or _is_value(given) or _are_values(given) or _is_setting(hint):
        return None
    return f"cannot be of its type. {_ALLOWED}"


def _is_value(allowed: Any) -> bool:
    return {float, Parameter} <= set(allowed) <= {float, str, Parameter}


def _are_values(allowed: list[Any]) -> bool:
    origin, items = get_origin(allowed[0]), get_args(allowed[0])
    if origin is dict and items and items[0] in (int, str):
        origin, items = tuple, items[1:]
    each = [_is_value(choices(item)) for item in items if item is not ...]
    return len(allowed) == 1 and origin is tuple and bool(each) and all(each)


def _is_setting(hint: Any) -> bool:
    origin, items = get_origin(hint), [item for item in get_args(hint) if item is not ...]
    if origin is Literal:
        return all(type(item) in (str, int, bool) for item in items)
    if origin is tuple or len(choices(hint)) > 1:
        return bool(items) and all(map(_is_setting, items))
    return hint in (float, int, bool, str, NoneType)
