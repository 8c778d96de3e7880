"""A problem's objective as a function of its free parameters, with compiled derivatives."""

from collections.abc import Callable
from functools import cached_property
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax import Array

from sca._runtime.programs import program
from sca._runtime.threads import in_background, thread_map
from sca.inference.derivatives import hessian_times, value_and_gradient
from sca.inference.descent import BoundedObjective
from sca.inference.problem import AnyProblem, InputsT, Problem, ShapeT, Tree

_prepared: WeakKeyDictionary[AnyProblem, Tree] = WeakKeyDictionary()
_padded: WeakKeyDictionary[AnyProblem, AnyProblem] = WeakKeyDictionary()


def padded(problem: Problem[ShapeT, InputsT]) -> Problem[ShapeT, InputsT]:
    """The problem as a fit's programs take it: see `Problem.pad`."""
    if problem.pad is None:
        return problem
    if problem not in _padded:
        _padded[problem] = problem.pad(problem)
    return _padded[problem]


def prepared(problem: Problem[ShapeT, InputsT]) -> InputsT:
    """The arrays that the problem's objective takes, on the device."""
    if problem not in _prepared:
        if problem.prepare is None:
            with jax.ensure_compile_time_eval():  # or a caller's jit would leave tracers here
                _prepared[problem] = jax.device_put(problem.arrays)
        else:
            prepare = program(problem.prepare, problem.shape)
            values = problem.parameters.values
            _prepared[problem] = prepare(values, problem.arrays, calls=problem.runs)
    arrays: InputsT = _prepared[problem]
    return arrays


def column_calls(problem: AnyProblem) -> int | None:
    """As `Program` takes them, for one that is called once for each free parameter."""
    return None if problem.runs is None else int(problem.parameters.free.sum())


class CompiledObjective:
    """Calling it with the free parameters gives the objective and its gradient.

    Where either is not finite the objective is infinite, which every search backs away from.
    """

    def __init__(self, problem: AnyProblem, workers: int | None = None) -> None:
        table = problem.parameters
        self.problem, self.padded, self.workers = problem, padded(problem), workers
        self.free = np.flatnonzero(table.free)
        self.lower = np.asarray(table.lower, float)[self.free]
        self.upper = np.asarray(table.upper, float)[self.free]
        self.arrays = prepared(self.padded)
        self._static = (problem.objective, self.padded.shape)
        self._calls: list[None] = []  # appending is safe across threads; adding is not

    @property
    def evaluations(self) -> int:
        return len(self._calls)

    @property
    def bounded(self) -> BoundedObjective:
        """This objective with its bounds, as the optimiser takes it."""
        if self.problem.parameters.integrated.any():
            raise ValueError("random effects must be integrated out, as `minimise` does")
        return BoundedObjective(self, self.lower, self.upper, self.workers)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self._calls.append(None)
        both = np.asarray(self._gradient(self.padded.parameters.with_free(x), self.arrays))
        value, gradient = float(both[0]), both[1:][self.free]
        return (value if np.isfinite(value) and np.isfinite(gradient).all() else np.inf), gradient

    def hessian(self, x: np.ndarray) -> np.ndarray:
        """The exact Hessian, a column at a time on each core.

        Where that is NaN, as at a fixed zero under a root, differences of the gradient stand in.
        """
        values, times = self.padded.parameters.with_free(x), self._hessian_times()

        def column(index: int) -> np.ndarray:
            direction = np.zeros_like(values)
            direction[index] = 1
            return np.asarray(times(values, self.arrays, direction))[self.free]

        found = thread_map(column, self.free.tolist(), self.workers)
        columns = np.reshape(found, (len(x), len(x)))
        exact: np.ndarray = (columns + columns.T) / 2
        if np.isfinite(exact).all():
            return exact
        bounded = self.bounded
        return np.where(np.isfinite(exact), exact, bounded.measure_hessian(bounded.at(x)))

    def start_compiling(self, hessian: bool) -> None:
        """Programs are traced in the order in which they are started."""
        if self.problem.at_states:  # which has programs of its own
            return
        values = self.padded.parameters.values
        program(value_and_gradient, self._static).start_compiling(values, self.arrays)
        if hessian:
            in_background(self._hessian_times)

    def _hessian_times(self) -> Callable[..., Array]:
        values, times = self.padded.parameters.values, program(hessian_times, self._static)
        return times.compile(values, self.arrays, values, calls=column_calls(self.problem))

    @cached_property
    def _gradient(self) -> Callable[..., Array]:
        values = self.padded.parameters.values
        return program(value_and_gradient, self._static).compile(values, self.arrays)
