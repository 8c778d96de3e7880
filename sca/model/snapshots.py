"""Noticing that a dict, a list or a table inside a frozen model has been edited in place."""

from collections.abc import Hashable, Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from sca.model.data import Data


class Snapshot:
    """What the mutable objects inside some parts hold now. It does not keep those parts alive.

    The tables of a `Data` inside them are left out: they are large, and `clean_data` watches them.
    """

    def __init__(self, *parts: object) -> None:
        self._seen: dict[int, tuple[object, Hashable]] = {}
        self._items: list[object] = []  # kept, so that no other object can take one's id
        for part in parts:
            self._watch([*vars(part).values()])

    def is_current(self) -> bool:
        return all(_content(held) == content for held, content in self._seen.values())

    def _watch(self, items: list[Any]) -> None:
        for held in items:
            if held is None or isinstance(held, (float, int, str)) or id(held) in self._seen:
                continue
            if isinstance(held, tuple):
                self._watch([*held])
            elif isinstance(held, Data):
                self._watch([held.size_bins, held.ageing_errors, held.length_bins, held.age_bins])
            elif is_dataclass(held):
                self._watch([*vars(held).values()])
            elif isinstance(held, pd.DataFrame | pd.Series | np.ndarray):
                self._seen[id(held)] = held, _content(held)
            elif isinstance(held, Mapping | list):
                self._seen[id(held)] = held, _content(held)
                self._items += (inside := _inside(held))
                self._watch(inside)


def _inside(held: Mapping[Any, Any] | list[Any]) -> list[Any]:
    return held if isinstance(held, list) else [*held, *held.values()]


def _content(held: object) -> Hashable:
    if isinstance(held, list | Mapping):
        return tuple(map(id, _inside(held)))
    if isinstance(held, pd.DataFrame):
        columns = (_content(column.array) for _, column in held.items())
        return *held.columns, _content(held.index), *columns
    values = np.asarray(held)
    return values.dtype, hash(repr(values.tolist()) if values.dtype == object else values.tobytes())
