"""Reading a model from its TOML file and the tables that it names."""

from os import PathLike
from pathlib import Path
from typing import cast

import pandas as pd

from sca.errors import InputError
from sca.formats.recoveries import load_recoveries
from sca.formats.tables import Table, read_table
from sca.formats.toml import read_toml
from sca.model.checks import check
from sca.model.checks.cleaning import as_long, long_columns
from sca.model.data import REQUIRED, Data
from sca.model.decoding import Decoder
from sca.model.recoveries import Recoveries
from sca.model.schema import Keys, dotted, table_columns
from sca.model.stock import Model

FORMAT = 1


def read_native(path: str | PathLike[str]) -> tuple[Model, list[Path]]:
    """The checked model, and the files that were read. All faults are listed at once."""
    file, folder = read_toml(path), Path(path).parent
    content, read = dict(file.data), [Path(path)]
    version = content.pop("format", None)
    if version is None:
        raise InputError(f"a model file starts with the line `format = {FORMAT}`", path, 1)
    if type(version) is not int or version != FORMAT:
        cause = f"this version of sca reads `format = {FORMAT}`, not {version!r}"
        raise file.error("format", cause)
    in_tables = []

    def table(name: str, owner: type, field: str) -> pd.DataFrame | None:
        read.append(folder / name)
        try:
            return read_model_table(folder / name, owner, field)
        except InputError as error:
            in_tables.append(error)
            return None

    decoder = Decoder(table)
    model = cast(Model, decoder.decode(content, Model, ()))
    faults = sorted(decoder.faults, key=lambda fault: file.line(_in_file(fault[0])) or 0)
    errors = [file.error(_in_file(k), f"{dotted(k) or 'the model'} {cause}") for k, cause in faults]
    InputError.raise_all(errors + in_tables)
    return check(model, file.error), read


def _in_file(keys: Keys) -> Keys:
    return tuple(key - 1 if isinstance(key, int) else key for key in keys)


def read_model_table(path: Table, owner: type, field: str) -> pd.DataFrame:
    if owner is Recoveries:
        return load_recoveries(path)
    columns = table_columns(owner, field)
    either_form = long_columns(field) if owner is Data else ()
    required = {
        name: column.type
        for name, column in columns.items()
        if column.default is REQUIRED and name not in either_form
    }
    optional = {name: column.type for name, column in columns.items() if name not in required}
    name = f"the {field} table"
    frame = read_table(path, required, optional, bins=bool(either_form), empty=True, name=name)
    return as_long(frame, field) if either_form else frame
