"""Fields that are outside the range which their type states, whatever their bounds."""

from collections.abc import Mapping

from sca.components.checks import Faults, Range
from sca.components.parameter import Parameter
from sca.model.parameters import annotations, cached, members


@cached
def _ranges_of(kind: type) -> dict[str, Range]:
    hints = annotations(kind, with_ranges=True)
    notes = ((name, x) for name, hint in hints.items() for x in getattr(hint, "__metadata__", ()))
    return {name: x for name, x in notes if isinstance(x, Range)}


def out_of_range(
    part: object, path: str = "", estimates: Mapping[str, float] | None = None
) -> Faults:
    """The fields of one part that are out of range, each with the cause.

    `estimates`, named from the part's `path`, stand in for starting values.
    """
    for name, (holds, words) in _ranges_of(type(part)).items():
        for place, held in members(getattr(part, name), name):
            if isinstance(held, Parameter):
                is_offset = held.offset_from or held.log_offset_from
                own = held.value if held.start is None else held.start
                held = None if is_offset else (estimates or {}).get(f"{path}.{place}", own)
            if isinstance(held, float | int) and not holds(held):
                yield place, f"must be {words}, not {held:g}"
