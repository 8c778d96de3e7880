"""Figures. Each takes results and an optional axis, and gives back the axis.

Names load on first use, so that nothing waits for Matplotlib until it draws.
"""

from importlib import import_module
from typing import Any

_PUBLIC: dict[str, list[str]] = {
    # one line a module
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name in _HOME:
        return getattr(import_module(f"sca.plots.{_HOME[name]}"), name)
    raise AttributeError(f"module 'sca.plots' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
