"""The user's own formulas, traced so that a fault is named early and an edit is noticed."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from sca.components.base import Component
from sca.engine.shape import Part
from sca.errors import InputError


class Formula(NamedTuple):
    path: str
    part: Part[Component]
    numbers: int  # how many it takes
    x: np.ndarray  # the ages, lengths or bins that it is for


def formulas_digest(formulas: Sequence[Formula]) -> str:
    """It holds all that they compute now, whatever functions and global values they reach."""
    return hashlib.sha256("".join(map(_traced, formulas)).encode()).hexdigest() if formulas else ""


def _traced(formula: Formula) -> str:
    path, part, numbers, x = formula
    said = f"{path} is a {part.kind.__name__}, whose formula"
    try:
        trial = jax.jit(lambda numbers, x: part.bind(numbers)._trial(x))
        traced = trial.trace(np.zeros(numbers), x)
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
        advice = "Write it with jax.numpy, and with jnp.where in place of an `if` on a number"
        raise InputError(f"{said} fails with {cause}\n{advice}.") from error
    wanted, found = part.kind._trial_shapes(len(x)), getattr(traced.out_info, "shape", None)
    if found not in wanted:
        raise InputError(f"{said} gives the shape {found} where {wanted[0]} is needed")
    return str(traced.lower().as_text())
