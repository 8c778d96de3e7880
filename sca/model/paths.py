"""Editing a model by name."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sca.model.stock import Model


def edit(model: "Model", changes: Mapping[str, Any]) -> "Model":
    raise NotImplementedError
