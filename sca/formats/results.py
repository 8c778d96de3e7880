"""Result files, written whole or not at all."""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sca import __version__
from sca.errors import InputError
from sca.formats.cells import protect, to_text
from sca.formats.results_folder import check_folder, replacing_results

FORMAT = 1
CONTENTS = "contents.json"
"""Lists the `files` of a report's tables, and those `beside` their folder."""

Content: TypeAlias = Mapping[str, object] | pd.DataFrame | str | bytes | Callable[[Path], object]


def write_results(
    folder: str | PathLike[str],
    files: Mapping[str, Content],
    inputs: Iterable[str | PathLike[str]] = (),
) -> list[Path]:
    """Put files in place of a folder's earlier results, and give their paths.

    None appears until all are complete. A mapping becomes JSON, a DataFrame becomes CSV, and a
    function is called with the path to write. `inputs` are the files that the run rests on, such
    as its model or its journal, which are never replaced or removed.
    """
    folder, read = Path(folder), [Path(path) for path in inputs if os.path.exists(path)]
    check_folder(folder, files, read)
    try:
        with replacing_results(folder, list(files), read) as draft:
            for name, content in files.items():
                _write(draft / name, content)
    except OSError as error:
        raise InputError(f"results cannot be written: {error.strerror or error}", folder) from None
    return [folder / name for name in files]


def to_json(summary: Mapping[str, object]) -> str:
    """Strict JSON that starts with its format's version. A number that is not finite is null."""
    record = _plain({"format": FORMAT, "sca_version": __version__, **summary})
    return json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def to_csv(frame: pd.DataFrame) -> str:
    """CSV with every digit, `true` and `false`, empty missing values, and text that stays text.

    An index is written if it has a name, unless it holds the line numbers of an input.
    """
    if any(name not in (None, "line", *frame.columns) for name in frame.index.names):
        frame = frame.reset_index()
    frame = frame.astype(object).map(_cell).rename(columns=lambda name: protect(to_text(name)))
    return str(frame.to_csv(index=False, lineterminator="\n"))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return protect(value)
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, pd.Timestamp):
        return str(value.isoformat()).removesuffix("T00:00:00")
    if not pd.api.types.is_scalar(value):
        return protect(str(value))
    return "" if pd.isna(value) else str(value)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return os.fspath(value) if isinstance(value, PathLike) else value


def _write(path: Path, content: Content) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, pd.DataFrame):
        content = to_csv(content)
    elif isinstance(content, Mapping):
        content = to_json(content)
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
