"""Compiled programs on disk. Any trouble with the cache costs a compile, and nothing else."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from sca.errors import InputError

_DEFAULT_MB = 1000
_SEAL = hashlib.sha256().digest_size


def read(key: str) -> bytes | None:
    """What was stored under `key`, if it is whole."""
    folder = _folder()
    if folder is None:
        return None
    try:
        stored = (folder / key).read_bytes()
    except OSError:
        return None
    if stored[:_SEAL] != _seal(key, stored[_SEAL:]):
        return None
    with suppress(OSError):
        os.utime(folder / key)  # the least recently used go first
    return stored[_SEAL:]


def write(key: str, content: bytes) -> None:
    """Store `content` in one step, so that another process never reads a part of it."""
    folder = _folder()
    if folder is None:
        return
    with suppress(OSError):
        handle, draft = tempfile.mkstemp(dir=folder, suffix=".part")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_seal(key, content) + content)
            os.replace(draft, folder / key)
        finally:
            Path(draft).unlink(missing_ok=True)
        _trim(folder)


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _limit() -> int:
    text = os.environ.get("SCA_CACHE_MB") or str(_DEFAULT_MB)
    if not text.isdecimal():
        raise InputError(f"SCA_CACHE_MB must be a whole number of megabytes, not {text!r}")
    return int(text) * 10**6


def _folder() -> Path | None:
    """The cache's folder, unless it is switched off or another user could write to it."""
    if not _limit():
        return None
    try:
        if home := os.environ.get("XDG_CACHE_HOME"):
            folder = Path(home, "sca", "programs")
        else:
            from platformdirs import user_cache_path

            folder = user_cache_path("sca") / "programs"
        folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        # Entries are machine code, so whoever can write them can run anything as this user.
        return folder if _private(folder) and _private(folder.parent) else None
    except (OSError, RuntimeError):  # the second where the user has no home
        return None


def _private(folder: Path) -> bool:
    if not hasattr(os, "getuid"):  # Windows keeps the cache inside the user's profile
        return True
    status = folder.stat()
    return status.st_uid == os.getuid() and not status.st_mode & 0o022


def _trim(folder: Path) -> None:
    entries = []
    for path in folder.iterdir():
        with suppress(OSError):  # another process may be trimming too
            status = path.stat()
            entries.append((status.st_mtime, status.st_size, path))
    room = _limit()
    for _, size, path in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            path.unlink(missing_ok=True)
