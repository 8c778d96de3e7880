"""Setting a line of a model that has been read, where the line's value chooses a form."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from sca.errors import InputError
from sca.formats.ss3.lines import SENTINEL
from sca.formats.ss3.messages import Messages
from sca.model.paths import SOURCE
from sca.model.stock import Model
from sca.model.tagging import Tagging

_ABSENT: Any = object()


@dataclass(frozen=True)
class Source:
    """The files that a model came from. They are read again only for a code."""

    translate: Callable[[Path, Path | None, Messages, dict[str, Any]], Model]
    folder: Path
    par: Path | None
    changes: dict[str, Any]  # that were made to their lines
    labels: frozenset[str]
    coded: frozenset[str]  # the lines that hold a code now

    def __deepcopy__(self, _: Any) -> "Source":
        return self  # pandas copies a table's `attrs` at every touch

    def recode(self, model: Model, changes: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
        """The model with the changes that make or unmake a code, and the other changes.

        The files are translated without those changes and with them, and what differs is carried
        over, so that the model keeps whatever else has been done to it.
        """
        codes = {name: float(x) for name, x in changes.items() if self._may_be_code(name, x)}
        if not codes:
            return model, dict(changes)
        after, labels = self._read(codes)
        plain = set(labels["ss3_label"]) - labels.attrs[SOURCE].coded - self.coded
        if plain & codes.keys():  # values like any other after all
            model, _ = self.recode(model, {n: x for n, x in codes.items() if n not in plain})
        else:
            before, earlier = self._read({})
            both = pd.concat([earlier, labels])
            places = set(both["name"][both["ss3_label"].isin(codes)])
            model = replace(_carried(model, before, after, "", places), ss3_labels=labels)
        return model, {n: x for n, x in changes.items() if n in plain or n not in codes}

    def _read(self, changes: dict[str, float]) -> tuple[Model, pd.DataFrame]:
        model = self.translate(self.folder, self.par, Messages(), self.changes | changes)
        return model, model.ss3_labels

    def _may_be_code(self, label: str, value: Any) -> bool:
        if label not in self.labels or isinstance(value, bool) or not isinstance(value, Real):
            return False
        x, is_biology = float(value), "_GP_" in label  # where a negative is the first group's value
        unusual = x == 0 or x <= SENTINEL or x >= 1e30 or (x < 0 and is_biology)
        return abs(x) < 1e300 and (unusual or label in self.coded)


def _carried(held: Any, before: Any, after: Any, path: str, places: Collection[str]) -> Any:
    """What is held, changed as `before` was into `after`. At the `places`, `after` always wins."""
    three = held, before, after
    if path in places:
        return after
    within = any(place.startswith(f"{path}.") for place in places)
    if not within and (isinstance(before, pd.DataFrame | Tagging) or before == after):
        return held

    def inner(key: object, parts: Iterable[Any]) -> Any:
        own, old, new = parts
        return _carried(own, old, new, f"{path}.{key}".lstrip("."), places)

    if type(held) is type(before) is type(after):
        if is_dataclass(held) and not isinstance(held, type):
            names = [item.name for item in fields(held)]
            return replace(held, **{n: inner(n, (getattr(x, n) for x in three)) for n in names})
        if isinstance(held, dict):
            keys = {**held, **after} if list(before) == list(after) else {**after, **held}
            items = {key: inner(key, (x.get(key, _ABSENT) for x in three)) for key in keys}
            return {key: item for key, item in items.items() if item is not _ABSENT}
        if isinstance(held, tuple) and len(held) == len(before) == len(after):
            return tuple(inner(i, x) for i, x in enumerate(zip(*three, strict=True), 1))
    if held != before:
        raise InputError(
            f"an SS3 code cannot be set in {path}, which has been changed since reading"
        )
    return after
