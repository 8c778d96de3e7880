"""A model from any of its formats."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from sca.errors import InputError
from sca.formats.archives import on_disk, zipped
from sca.formats.native import MODEL_FILE
from sca.formats.native.reader import read_native
from sca.formats.sam.folder import find_sam
from sca.model.checks import check
from sca.model.stock import Model


def load(path: str | PathLike[str], par: str | PathLike[str] | None = None) -> Model:
    """Read a stock assessment from its files, and check it. The files are never changed.

    Args:
        path: A model's TOML file, a folder that holds a `model.toml`, or a folder of Stock
            Synthesis (SS3) 3.30 files. A folder that has a `starter.ss` is read as SS3's.
            An SS3 folder may be zipped. If the zip file holds several, name one: `runs.zip/base`.
            It may also be a folder of SAM's Lowestoft files, SAM's configuration file, or an
            ASAP 3 `.dat` file.
        par: For an SS3 folder, a `.par` file whose parameter values replace those of the control
            file. Without it, the values come from where `starter.ss` says.

    Returns:
        The model, ready for `sca.fit`. Use `Model.set` for a copy with other settings.

    Raises:
        InputError: If a file is missing or wrong, or asks for an option that `sca` does not have.
            It names the file, the line and the cause.

    Warns:
        InputWarning: For input that is accepted but not used, and where SS3 itself would do
            something unexpected with the files.
    """
    return read_model(path, par)[0]


def read_model(
    path: str | PathLike[str],
    par: str | PathLike[str] | None = None,
    changes: Mapping[str, object] | None = None,
) -> tuple[Model, list[Path]]:
    """`load` with some changes, and the files that were read, which results must not replace."""
    path = Path(path)
    if path.is_dir() and (path / MODEL_FILE).is_file() and not _starters(path):
        path = path / MODEL_FILE
    if not _starters(path) and (found := _age_only(path, par)):
        model = check(found[0], lambda _, cause: InputError(cause, path))
        return check(model.set(changes)) if changes else model, found[1]
    if not (path.is_dir() or zipped(path)):
        if path in _starters(path.parent):
            raise InputError("for an SS3 model, name its folder and not one of its files", path)
        if par is not None:
            raise InputError("a .par file can only be read with a folder of SS3 files", par)
        model, files = read_native(path)
        return check(model.set(changes)) if changes else model, files
    from sca.formats.ss3 import input_files, read_ss3

    model = read_ss3(path, par, changes)
    return model, [*map(on_disk, input_files(path) + ([Path(par)] if par else []))]


def _age_only(path: Path, par: str | PathLike[str] | None) -> tuple[Model, list[Path]] | None:
    """SAM's or ASAP's model, if the path is one of those."""
    is_asap, sam = path.suffix.lower() == ".dat" and path.is_file(), find_sam(path)
    if (is_asap or sam) and par is not None:
        raise InputError("a .par file can only be read with a folder of SS3 files", par)
    if sam:
        from sca.formats.sam.model import read_sam

        return read_sam(*sam)
    if is_asap:
        from sca.formats.asap.model import read_asap

        return read_asap(path), [path]
    return None


def holds_model(folder: Path) -> bool:
    return (folder / MODEL_FILE).is_file() or bool(_starters(folder) or find_sam(folder))


def _starters(folder: Path) -> list[Path]:
    alike = folder.glob("[sS][tT][aA][rR][tT][eE][rR].*")
    return [file for file in alike if file.suffix.lower() in (".ss", ".ss_new")]
