"""Linear regression."""

from typing import NamedTuple

import numpy as np

from sca.errors import InputError
from sca.life_history.estimates import invert


class Regression(NamedTuple):
    coefficients: np.ndarray
    covariance: np.ndarray
    rss: float
    df: int


def regress(design: np.ndarray, y: np.ndarray) -> Regression:
    rows, columns = design.shape
    if rows <= columns:
        raise InputError(f"this regression needs more than {columns} points, and has {rows}")
    inverse = invert(design.T @ design, "a slope: each line needs points at two sizes or more")
    coefficients = np.linalg.lstsq(design, y)[0]
    rss = float(np.sum((y - design @ coefficients) ** 2))
    return Regression(coefficients, inverse * rss / (rows - columns), rss, rows - columns)


def group_designs(x: np.ndarray, group: np.ndarray) -> list[np.ndarray]:
    """Nested designs: a constant, one line, parallel lines, and a line for each group."""
    centred, member = (x - x.mean())[:, None], np.eye(group.max() + 1)[group]
    one = np.ones_like(centred)
    parts = [[one], [one, centred], [member, centred], [member, member * centred]]
    return [np.hstack(part) for part in parts]
