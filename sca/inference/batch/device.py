"""Whole optimisations on the device, many at once under `vmap`.

The host then checks the gradient where each one ended, and goes on with any that fell short, so
"converged" means the same on every back end.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh, PartitionSpec

from sca._runtime.internals import memory_use
from sca._runtime.programs import program
from sca._runtime.threads import serial_blas
from sca.inference.batch.bfgs import bfgs
from sca.inference.batch.runs import FitSequence, Solution
from sca.inference.batch.work import Job, adopt, free_names
from sca.inference.derivatives import Static, value_and_gradient
from sca.inference.descent import TOLERANCE
from sca.inference.objective import CompiledObjective, padded
from sca.inference.problem import AnyProblem, Tree
from sca.inference.transforms import from_angles, to_angles

Key = TypeVar("Key")

_WIDTH = 256  # the most optimisations on an accelerator at once
_CPU_WIDTH = 4  # a CPU gains nothing from more


class Task(NamedTuple):
    """One optimisation, over unbounded angles that `from_angles` turns into the free parameters."""

    values: np.ndarray
    arrays: Tree
    free: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray  # angles
    axes: np.ndarray  # columns along which the curvature is about one
    tolerance: float  # of the gradient along those


def solved(jobs: Iterable[Job]) -> Iterator[Job]:
    """The same jobs, with their starts moved to the optima below them."""
    waiting = iter(jobs)
    while chunk := list(islice(waiting, _most() * jax.local_device_count())):
        yield from _solve_sequences(chunk) if chunk[0].sequence else _solve_chunk(chunk)


def _most() -> int:
    return _CPU_WIDTH if jax.default_backend() == "cpu" else _WIDTH


@serial_blas()
def _solve_sequences(jobs: list[Job]) -> list[Job]:
    """Take the sequences a fit at a time, side by side. Each is left with only its end to tell."""
    sequences = {number: job.sequence() for number, job in enumerate(jobs) if job.sequence}
    starts: dict[int, Any] = dict.fromkeys(sequences)  # a generator must first be sent None
    ends: dict[int, Exception] = {}
    while starts:
        tasks = {}
        for number in list(starts):
            try:
                problem, starts[number] = sequences[number].send(starts[number])
                tasks[number] = padded(problem), pose(CompiledObjective(problem), starts[number])
            except Exception as end:
                ends[number] = end
                del starts[number]
        for number, x in _solve_all(tasks):
            starts[number] = starts[number]._replace(x=x)
    return [replace(job, sequence=partial(_ended, ends[i])) for i, job in enumerate(jobs)]


def _ended(end: Exception) -> FitSequence:
    yield from ()
    if isinstance(end, StopIteration):
        return dict(end.value)
    raise end


def _solve_chunk(jobs: list[Job]) -> Iterator[Job]:
    starts: dict[int, list[Solution]] = {}
    tasks = {}
    for number, job in enumerate(jobs):
        try:
            compiled = CompiledObjective(job.run.case().problem())
        except Exception:  # the host meets it again, and records it
            continue
        table = compiled.problem.parameters
        if table.integrated.any():  # the Laplace approximation runs on the host
            continue
        given = job.starts + (job.more_starts if job.thorough else ())
        if job.run.start is not None:
            given = (Solution(free_names(table), job.run.start[table.free]),)
        starts[number] = [adopt(start, table) for start in given]
        for place, start in enumerate(starts[number] if len(compiled.free) else ()):
            tasks[number, place] = compiled.padded, pose(compiled, start)

    for (number, place), x in _solve_all(tasks):
        starts[number][place] = starts[number][place]._replace(x=x)

    for number, job in enumerate(jobs):
        if number not in starts:
            yield job
        elif job.run.start is not None:
            table = replace(job.run.case().problem().parameters, values=job.run.start)
            yield replace(job, run=replace(job.run, start=table.with_free(starts[number][0].x)))
        else:
            more = () if job.thorough else job.more_starts
            yield replace(job, starts=tuple(starts[number]), more_starts=more)


def _solve_all(tasks: Mapping[Key, tuple[AnyProblem, Task]]) -> Iterator[tuple[Key, np.ndarray]]:
    """`solve` for each set of tasks that share a program."""
    alike: dict[tuple[Static, object, object], dict[Key, Task]] = defaultdict(dict)
    for key, (problem, task) in tasks.items():
        leaves, structure = jax.tree.flatten(task)
        if len(task.free):
            static = problem.objective, problem.shape
            alike[static, structure, tuple(map(np.shape, leaves))][key] = task
    for (static, *_), group in alike.items():
        yield from zip(group, solve(static, list(group.values())), strict=True)


def pose(compiled: CompiledObjective, start: Solution) -> Task:
    """The optimisation from a start, scaled by its curvature."""
    lower, upper = compiled.lower, compiled.upper
    x = np.clip(start.x, lower, upper)
    curvature = start.curvature
    if curvature is None:
        curvature = np.diag((10 / compiled.bounded.step_limit(x)) ** 2)
    angles, slope = to_angles(x, lower, upper)
    has_bound = np.isfinite(lower) | np.isfinite(upper)
    bend = curvature * np.outer(slope, slope) + np.diag(has_bound * 1.0)
    scale = np.diag(bend) ** -0.5
    roots, vectors = np.linalg.eigh(bend * np.outer(scale, scale))
    axes = scale[:, None] * vectors / np.sqrt(np.maximum(roots, 1e-10))
    tolerance = TOLERANCE / 3 / np.sqrt(max(np.diag(curvature).max(), 1))
    values = compiled.padded.parameters.values
    return Task(values, compiled.arrays, compiled.free, lower, upper, angles, axes, tolerance)


def solve(static: Static, tasks: list[Task]) -> list[np.ndarray]:
    """The free parameters at the end of each task. Chunks have one size, so one program serves."""
    mesh = Mesh(np.array(jax.local_devices()), "runs")
    size = _width(static, tasks[0]) * mesh.size
    ends: list[np.ndarray] = []
    for first in range(0, len(tasks), size):
        chunk = tasks[first : first + size]
        padded = chunk + chunk[-1:] * (size - len(chunk))
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *padded)
        ends += list(np.asarray(program(_on_devices, (static, mesh))(stacked))[: len(chunk)])
    return ends


def _width(static: Static, task: Task) -> int:
    """How many optimisations fit in half of a device's memory."""
    memory = (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit")
    gradient = program(value_and_gradient, static).compile(task.values, task.arrays)
    if not memory or not (use := memory_use(gradient)):
        return _most()
    each = 3 * use  # the solver holds copies
    return int(np.clip(memory // 2 // each, 1, _most()))


def _on_devices(static: tuple[Static, Mesh], tasks: Task) -> Array:
    spread = PartitionSpec("runs")
    many = jax.vmap(partial(_minimise, static[0]))
    return jax.shard_map(many, mesh=static[1], in_specs=spread, out_specs=spread, check_vma=False)(
        tasks
    )


def _minimise(static: Static, task: Task) -> Array:
    def position(z: Array) -> Array:
        return from_angles(task.start + jnp.matmul(task.axes, z), task.lower, task.upper)

    def objective(z: Array) -> tuple[Array, Array]:
        x, pull_back = jax.vjp(position, z)
        both = value_and_gradient(
            static, jnp.asarray(task.values).at[task.free].set(x), task.arrays
        )
        return both[0], pull_back(both[1:][task.free])[0]

    return position(bfgs(objective, jnp.zeros_like(task.start), task.tolerance))
