"""Problems with known optima. They have a module of their own so that other processes find them."""

import os
import signal
from dataclasses import dataclass, replace
from pathlib import Path

import jax
import numpy as np

from sca.errors import InputError, suggest
from sca.inference.batch.runs import Solution
from sca.inference.objective import CompiledObjective
from sca.inference.problem import Parameters, Problem

TILTS = np.linspace(-2.25, 2.25, 10)


def normal(shape, x, arrays):
    """The first parameter has a mean of 1 and a standard error of 2."""
    return (x[0] - 1) ** 2 / 8 + 50 * (x[1] - 3 * x[0]) ** 2 + (x[2] + x[1]) ** 2


def bowl():
    ones = np.ones(3)
    table = Parameters(("x.a", "x.b", "y.b"), ones, -np.inf * ones, np.inf * ones, ones > 0)
    return Problem(normal, None, (), table)


def two_wells(shape, x, arrays):
    """Minima of ∓2/3 `tilt` at x = ±1, while `tilt` is under four times `height`."""
    height, tilt = arrays
    return height * (x[0] ** 2 - 1) ** 2 + tilt * (x[0] ** 3 / 3 - x[0]) + (x[1] - x[0]) ** 2


def deeper_well(tilt):
    return -2 / 3 * abs(tilt)


@dataclass(frozen=True)
class Wells:
    height: float = 4.0
    tilt: float = 1.5
    formulas: str | None = None  # the shape, as a digest of a user's formulas would be
    log: str = ""  # a file that lists the runs described
    fatal: float | None = None  # the first process to describe this tilt is killed

    def set(self, changes):
        for name in changes.keys() - {"height", "tilt"}:
            raise InputError(f"{name!r} is unknown{suggest(name, ['height', 'tilt'])}")
        return replace(self, **changes)

    def problem(self):
        limit = np.array([2.0, np.inf])
        table = Parameters(("x", "y"), np.array([-1.3, 0]), -limit, limit, np.ones(2, bool))
        return Problem(two_wells, self.formulas, np.array([self.height, self.tilt], float), table)

    def describe(self, optimum):
        if self.log:
            with open(self.log, "a") as file:
                dying = self.tilt == self.fatal and "died" not in Path(self.log).read_text()
                print("died" if dying else self.tilt, file=file)
            if dying:
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return {
            "likelihood": {"wells": optimum.objective},
            "timeseries": {"year": np.array([1, 2]), "ssb": optimum.values},
        }


def check_devices(count):
    """The device alone, with no help from the host, reaches optima inside and on the bounds."""
    from sca.inference.batch.device import pose, solve

    assert jax.local_device_count() == count
    tops, posed, tasks = np.linspace(0.6, 1.5, 17), Wells().problem(), []
    for top, bottom in zip(tops, [-2, -np.inf] * 9, strict=False):
        bounds = {"lower": np.array([bottom, bottom]), "upper": np.array([top, np.inf])}
        compiled = CompiledObjective(replace(posed, parameters=replace(posed.parameters, **bounds)))
        tasks.append(pose(compiled, Solution(("x", "y"), np.array([0.65, 0]))))
    ends = solve((two_wells, None), tasks)
    np.testing.assert_allclose(ends, np.outer(np.minimum(tops, 1), [1, 1]), atol=1e-5)
