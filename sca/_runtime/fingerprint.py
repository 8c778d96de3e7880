"""Names for values, source code and machines that hold from one process to the next."""

import dataclasses
import hashlib
import os
import platform
import re
import sys
import time
from collections.abc import Iterable, Mapping
from enum import Enum
from functools import cache
from pathlib import Path
from types import FunctionType

from sca._runtime import STARTED, internals

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^\s*(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_LIBRARIES = ("numpyro",)  # whose code becomes a part of some programs
UNKNOWN = "?"
"""Stands among the modules of a value that has no lasting name, such as a closure."""


def describe(value: object, modules: set[str]) -> str:
    """A `repr` without addresses or elisions. Adds the modules whose code `value` holds."""
    if isinstance(value, FunctionType | type):
        modules.add(UNKNOWN if "<" in value.__qualname__ else value.__module__)
        return f"{value.__module__}.{value.__qualname__}"
    if value is None or type(value) in (bool, int, float, str, bytes, range, slice):
        return repr(value)
    if hasattr(value, "__array__"):
        import numpy as np

        array = np.asarray(value)
        content = repr(array.tolist()).encode() if array.dtype == object else array.tobytes()
        return f"{array.dtype}{array.shape}{hashlib.sha256(content).hexdigest()}"
    kind = describe(type(value), modules)
    if dataclasses.is_dataclass(value):
        parts = [describe(getattr(value, f.name), modules) for f in dataclasses.fields(value)]
    elif isinstance(value, Enum):
        parts = [value.name]
    elif isinstance(value, tuple | list):
        parts = [describe(item, modules) for item in value]
    elif isinstance(value, Mapping):
        parts = [describe(item, modules) for item in value.items()]
    elif isinstance(value, set | frozenset):
        parts = sorted(describe(item, modules) for item in value)
    else:
        parts = [repr(value)]
        if callable(value) or " at 0x" in parts[0]:
            modules.add(UNKNOWN)
    return f"{kind}({','.join(parts)})"


def digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()


def source_digest(modules: Iterable[str]) -> str | None:
    """A digest of these modules and all of `sca` and `_LIBRARIES` that they import, at any depth.

    None where that cannot vouch for the running code: it is a user's, or has just been edited.
    """
    waiting = list(set(modules) - {"builtins"})
    seen: dict[str, str] = {}
    while waiting:
        name = waiting.pop()
        if name not in seen:
            if (source := _source(name)) is None:
                return None
            seen[name], imports = source
            waiting += imports
    return digest(*(name + text for name, text in sorted(seen.items())))


def _library(module: str) -> str | None:
    package = module.partition(".")[0]
    return package if package in _LIBRARIES else None


@cache
def _file(module: str) -> Path | None:
    if module.partition(".")[0] != "sca":
        return None
    path = _ROOT.joinpath(*module.split("."))
    return next((p for p in (path / "__init__.py", path.with_suffix(".py")) if p.is_file()), None)


@cache
def _source(module: str) -> tuple[str, list[str]] | None:
    """A module's digest, and those of its imports that count. A library goes by its version."""
    if library := _library(module):
        from importlib.metadata import PackageNotFoundError, version

        try:
            return version(library), []
        except PackageNotFoundError:
            return None
    path = _file(module)
    if path is None:
        return None
    text = path.read_text(encoding="utf-8")
    if STARTED < path.stat().st_mtime <= time.time():
        return None
    names = []
    for parent, members, plain in _IMPORT.findall(text):
        if dots := len(parent) - len(parent.lstrip(".")):
            package = path.relative_to(_ROOT).parts[:-dots]
            parent = ".".join([*package, parent[dots:]]).rstrip(".")
        names.append(plain or parent)
        if (home := _file(parent)) and home.name == "__init__.py":
            names += [f"{parent}.{member}" for member in re.findall(r"\w+", members)]
    return digest(text), [_library(x) or x for x in names if _library(x) or _file(x)]


@cache
def machine() -> str | None:
    """All outside `sca` that decides what machine code a function becomes; None if unknown."""
    import jax
    import jaxlib.version
    import numpy as np

    if (devices := internals.devices()) is None:
        return None
    processor = [platform.machine(), sys.platform]
    try:
        with open("/proc/cpuinfo", encoding="utf-8") as file:
            first = file.read(16384).partition("\n\n")[0]
        processor += re.findall(r"^(?:model name|flags|Features|CPU part).*", first, re.MULTILINE)
    except OSError:
        processor += [platform.processor(), platform.node()]
    versions = [sys.version, jax.__version__, jaxlib.version.__version__, np.__version__]
    settings = [f"{k}={v}" for k, v in sorted(os.environ.items()) if k.startswith(("XLA_", "JAX_"))]
    return digest(*processor, *versions, *devices, *settings)
