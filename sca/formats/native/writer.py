"""Writing a model as a TOML file and tables, from which it is read back exactly."""

import json
import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from sca.components.base import is_own
from sca.components.parameter import Parameter
from sca.errors import InputError
from sca.formats.native import MODEL_FILE
from sca.formats.native.reader import FORMAT
from sca.model.checks.cleaning import BINNED
from sca.model.data import REQUIRED, Column, Data, complete
from sca.model.decoding import evenly_spaced
from sca.model.own_classes import built_in_bases
from sca.model.parameters import Hint, field_types
from sca.model.relative_years import RelativeYear, written
from sca.model.schema import (
    container,
    default_kind,
    families,
    implied,
    item_hint,
    kind_name,
    part_kinds,
    parts,
    sole_value,
    table_columns,
)
from sca.model.stock import Model
from sca.model.tables_by_age import BIOLOGY

WIDTH = 100


class _Inline(dict[str, Any]):
    """A parameter or a run of bins, which stays on its key's line however long that is."""


class _Named(dict[str, Any]):
    """Things with the user's names, whose order a mix of lines and sections would change."""


def native_files(model: Model) -> dict[str, str | pd.DataFrame]:
    """The content of each file of a checked model, by its name. Defaults are left out."""
    _refuse_classes_of_one_name(model)
    tables: dict[str, pd.DataFrame] = {}
    content = _encode(model, Model, tables)
    heading = {"format": FORMAT} | ({"name": model.name} if model.name else {})
    return {MODEL_FILE: "\n".join(_section(heading | content, ())) + "\n", **tables}


def _refuse_classes_of_one_name(model: Model) -> None:
    """Two such classes of one family would both be read back as the later."""
    seen: dict[tuple[str, type], tuple[str, type]] = {}
    for path, part in parts(model):
        if is_own(kind := type(part)):
            family = built_in_bases(kind)[-1]
            first, other = seen.setdefault((kind.__name__, family), (path, kind))
            if other is not kind:
                raise InputError(
                    f"{first} and {path} are of two classes named {kind.__name__}, which a file "
                    "cannot tell apart. Rename one, or make both from the latest definition"
                )


def _encode(value: Any, hint: Hint, tables: dict[str, pd.DataFrame]) -> Any:
    if value is None:
        return "none"
    if is_dataclass(value):
        return _encode_part(value, hint, tables)
    if isinstance(value, dict):
        _, item = container(hint, dict) or ()
        return _Named({str(key): _encode(held, item, tables) for key, held in value.items()})
    if isinstance(value, tuple):
        if container(hint, tuple) == (float, ...) and len(value) > 5:
            step = float(f"{value[1] - value[0]:.10g}")
            if step > 0 and evenly_spaced(value[0], step, len(value)) == value:
                return _Inline(first=value[0], last=value[-1], step=step)
        return [_encode(held, item_hint(hint, i), tables) for i, held in enumerate(value, 1)]
    return written(value) if isinstance(value, RelativeYear) else value


def _encode_part(part: Any, hint: Hint, tables: dict[str, pd.DataFrame]) -> Any:
    kind = type(part)
    sole = sole_value(kind) if kind is default_kind(hint) else None
    if sole and isinstance(getattr(part, sole), float):
        return getattr(part, sole)
    # The kind is spelt out even where the keys decide it, since later kinds may share those keys.
    named = is_own(kind) or families(hint) or len(part_kinds(hint)) > 1
    table: dict[str, Any] = {"kind": kind_name(kind)} if named else {}
    for name, default in implied(kind).items():
        held = getattr(part, name)
        if isinstance(held, pd.DataFrame):
            file = f"{name}.csv" if f"{name}.csv" not in tables else f"{name}_{len(tables)}.csv"
            bin_name = BINNED.get(name) if kind is Data else None
            tables[file] = _brief(held, table_columns(kind, name), bin_name)
            if name in ("numbers_at_age", *BIOLOGY):
                tables[file] = _by_age(tables[file])
            table[name] = file
        elif type(held) is not type(default) or held != default:
            table[name] = _encode(held, field_types(kind)[name], tables)
    return _Inline(table) if isinstance(part, Parameter) and not part.varies else table


def _brief(frame: pd.DataFrame, columns: dict[str, Column], bin_name: str | None) -> pd.DataFrame:
    """Without the columns that hold only their default, and with a column for each bin."""
    table = complete(frame, columns).reset_index(drop=True)
    for name, column in columns.items():
        if column.default is not REQUIRED:
            unset = table[name].isna() | (table[name] == column.default)
            if unset.all():
                del table[name]
    if bin_name is None or table.empty or ("bins" in table and table["bins"].nunique() > 1):
        return table
    edges, place = np.unique(table[bin_name], return_inverse=True)
    titles = [repr(edge).removesuffix(".0") for edge in edges.tolist()]
    if not all(title.replace(".", "").isdecimal() for title in titles):
        return table
    keys = table.drop(columns=[bin_name, "count"])
    row = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    cells = np.full((row.max() + 1, len(edges)), 0, dtype=object)
    cells[row, place] = [int(x) if x.is_integer() and x < 1e15 else x for x in table["count"]]
    heads = keys.iloc[np.unique(row, return_index=True)[1]].reset_index(drop=True)
    return pd.concat([heads, pd.DataFrame(cells, columns=titles)], axis=1)


def _by_age(table: pd.DataFrame) -> pd.DataFrame:
    """With a column for each age, if its rows would then be read back in their order."""
    if not (keys := [x for x in table if x not in ("age", "value")]) or "value" not in table:
        return table
    row = table.groupby(keys, dropna=False, sort=False).ngroup()
    if not pd.MultiIndex.from_arrays([row, table["age"]]).is_monotonic_increasing:
        return table
    cells = table.assign(row=row).pivot(index="row", columns="age", values="value")
    return table[keys].drop_duplicates().reset_index(drop=True).join(cells.rename(columns=str))


def _section(table: dict[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    lines, below = [], {}
    for key, held in table.items():
        line = f"{_key(key)} = {_text(held)}"
        is_table = isinstance(held, dict) and not isinstance(held, _Inline)
        if isinstance(table, _Named):
            apart = all(type(other) is dict for other in table.values())
        else:
            apart = is_table and (len(line) > WIDTH or len(path) < 1 or isinstance(held, _Named))
        if apart:
            below[key] = held
        elif isinstance(held, list) and len(line) > WIDTH:
            lines += [f"{_key(key)} = [", *_wrapped(map(_text, held)), "]"]
        else:
            lines.append(line)
    if path and (lines or not below):
        yield from ("", f"[{'.'.join(map(_key, path))}]")
    yield from lines
    for key, held in below.items():
        yield from _section(held, (*path, key))


def _wrapped(items: Iterator[str]) -> list[str]:
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(item) + 2 <= WIDTH:
            lines[-1] += f" {item},"
        else:
            lines.append(f"    {item},")
    return lines


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _text(key)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_text(held)}" for key, held in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
