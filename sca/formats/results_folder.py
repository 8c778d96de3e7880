"""One run's files put in place of another's: all of them, or none."""

import os
import secrets
import shutil
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from os import PathLike
from pathlib import Path

from sca.errors import InputError, InputWarning
from sca.formats.earlier_results import (
    JOURNAL,
    RECORD,
    Written,
    clearing,
    is_idle_journal,
    read_record,
    record_text,
)

_SCRATCH = ".writing-"
_ABANDONED = 600  # seconds, after which a scratch folder is that of a run that was killed


def check_folder(
    folder: str | PathLike[str],
    names: Iterable[str] = (),
    inputs: Iterable[str | PathLike[str]] = (),
) -> None:
    """Refuse a folder that cannot take these files. Call it before long work, to fail early."""
    folder = Path(folder)
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not nearest.is_dir():
        raise InputError("this is a file, and results need a folder; choose another --out", nearest)
    if not os.access(nearest, os.W_OK):
        raise InputError("this folder cannot be written to; choose another --out", nearest)
    read = [path for path in inputs if os.path.exists(path)]
    for name in names:
        target = folder / name
        if Path(name).anchor or ".." in Path(name).parts:
            raise InputError(f"the file name {name!r} leads out of the folder", folder)
        if os.path.isdir(target):
            raise InputError("a folder is in the way of this result; choose another --out", target)
        if os.path.isfile(target.parent):
            raise InputError("a file is in the way of results; choose another --out", target.parent)
        if os.path.exists(target) and any(target.samefile(path) for path in read):
            raise InputError("a result would replace this input; choose another --out", target)


@contextmanager
def replacing_results(folder: Path, names: list[str], inputs: list[Path]) -> Iterator[Path]:
    """Yield a draft folder. The files that the block writes there then become the results."""
    # Not from `tempfile`: on Windows, files keep its private permissions when they are moved out.
    scratch = folder / f"{_SCRATCH}{secrets.token_hex(4)}"
    (draft := scratch / "new").mkdir(parents=True)
    try:
        yield draft
        new = {Written.of(draft, name) for name in names}
        try:
            notes = _replace(folder, scratch, new, inputs)
        except OSError as error:
            raise _blocked(error, folder, _rescue(folder, scratch, new)) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    for left in folder.glob(_SCRATCH + "?" * 8):
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > _ABANDONED:
                shutil.rmtree(left)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=4)


def _replace(folder: Path, scratch: Path, new: set[Written], inputs: list[Path]) -> list[str]:
    """Swap the files, or leave all as it was. Returns what the user should be told."""
    earlier = read_record(folder)
    plan = clearing(folder, earlier, new, inputs)
    removed, journal = plan.removed, folder / JOURNAL
    if journal.exists() and not any(map(journal.samefile, inputs)) and is_idle_journal(journal):
        removed = [*removed, JOURNAL]
    notes = [
        f"{folder} still holds {_some(names)} from an earlier run, {why}"
        for why, names in (("as edited since", plan.edited), ("as input", plan.read))
        if names
    ]
    _record(folder, scratch, earlier | new)  # if this run is killed, the next clears both away
    with ExitStack() as undo:

        def move(source: Path, target: Path, restore: Path | None = None) -> None:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, target)
            if restore:
                undo.callback(os.replace, restore, target)
            undo.callback(os.replace, target, source)

        for name in removed:
            move(folder / name, scratch / "old" / name)
        for name in plan.in_the_way:
            path = folder / name
            move(path, aside := _unused(path.with_name(f"{path.stem}.kept{path.suffix}")))
            notes.append(f"{path} was not as sca wrote it, so it is kept as {aside.name}")
        # The summary comes last, as the sign that the rest are there.
        for name in sorted((file.name for file in new), key=lambda x: (x == "summary.json", x)):
            path, old = folder / name, scratch / "old" / name
            if replaces := path.is_file():  # copied, so that a reader never finds it missing
                old.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, old)
            move(scratch / "new" / name, path, restore=old if replaces else None)
        undo.pop_all()
    with suppress(OSError):  # the longer record serves too
        _record(folder, scratch, plan.kept | new)
    for emptied in sorted({p for name in removed for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / emptied).rmdir()
    return notes


def _rescue(folder: Path, scratch: Path, new: set[Written]) -> Path:
    """Keep results that cannot take their place, until a later run's can."""
    place = _unused(folder / "new_results")
    shutil.move(scratch / "new", place)
    with suppress(OSError):
        _record(place, scratch, new)
        inside = {*new, Written.of(place, RECORD)}
        listed = {file._replace(name=f"{place.name}/{file.name}") for file in inside}
        _record(folder, scratch, read_record(folder) | listed)
    return place


def _blocked(error: OSError, folder: Path, rescued: Path) -> InputError:
    named = (Path(x) for x in (error.filename, error.filename2) if x)
    path = next((x for x in named if not any(p.startswith(_SCRATCH) for p in x.parts)), folder)
    cause = f"this cannot be replaced ({error.strerror or error})."
    if isinstance(error, PermissionError):
        cause += " If it is open in Excel or another program, close it."
    return InputError(f"{cause} The earlier results stay, and the new ones are in {rescued}", path)


def _record(folder: Path, scratch: Path, files: set[Written]) -> None:
    (scratch / RECORD).write_bytes(record_text(files).encode())
    os.replace(scratch / RECORD, folder / RECORD)


def _unused(path: Path) -> Path:
    """This path, or the same with the first number that is free."""
    tried = (path.with_stem(f"{path.stem}_{n}") if n > 1 else path for n in count(1))
    return next(x for x in tried if not os.path.lexists(x))


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
