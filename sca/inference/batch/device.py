"""Whole optimisations on the device, many at once under `vmap`. Only this module knows jaxopt.

The host then checks the gradient where each one ended, and goes on with any that fell short, so
"converged" means the same on every back end.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh, PartitionSpec

from sca._runtime.programs import memory_use, program
from sca._runtime.threads import serial_blas
from sca.inference.batch.runs import Chain, Solution
from sca.inference.batch.work import Job, adopt, free_names
from sca.inference.derivatives import Static, value_and_gradient
from sca.inference.descent import TOLERANCE
from sca.inference.objective import CompiledObjective
from sca.inference.problem import Tree

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # it says on import that it is no longer maintained
    import jaxopt

_WIDTH = 256  # the most optimisations on an accelerator at once
_CPU_WIDTH = 4  # a CPU gains nothing from more
_STEPS = 500


class Task(NamedTuple):
    """One optimisation, over unbounded angles that `_fold` turns into the free parameters."""

    values: Any
    arrays: Tree
    free: Any
    lower: Any
    upper: Any
    start: Any  # angles
    axes: Any  # columns along which the curvature is about one
    tolerance: Any  # of the gradient along those


def solved(jobs: Iterable[Job]) -> Iterator[Job]:
    """The same jobs, with their starts moved to the optima below them."""
    waiting = iter(jobs)
    while chunk := list(islice(waiting, _most() * jax.local_device_count())):
        yield from _solve_chains(chunk) if chunk[0].chain else _solve_chunk(chunk)


def _most() -> int:
    return _CPU_WIDTH if jax.default_backend() == "cpu" else _WIDTH


@serial_blas()
def _solve_chains(jobs: list[Job]) -> list[Job]:
    """Take the chains a fit at a time, side by side. Each is left with only its end to tell."""
    chains = {number: job.chain() for number, job in enumerate(jobs) if job.chain}
    starts: dict[int, Any] = dict.fromkeys(chains)
    ends: dict[int, Exception] = {}
    while starts:
        alike: dict[Any, dict[int, Task]] = defaultdict(dict)
        for number in list(starts):
            try:
                problem, starts[number] = chains[number].send(starts[number])
                task = pose(CompiledObjective(problem), starts[number])
            except Exception as end:
                ends[number] = end
                del starts[number]
            else:
                alike[problem.objective, problem.shape, len(task.free)][number] = task
        for (*static, size), tasks in alike.items():
            found = solve(tuple(static), list(tasks.values())) if size else ()
            for number, x in zip(tasks, found, strict=False):
                starts[number] = starts[number]._replace(x=x)
    return [replace(job, chain=partial(_ended, ends[number])) for number, job in enumerate(jobs)]


def _ended(end: Exception) -> Chain:
    yield from ()
    if isinstance(end, StopIteration):
        return end.value
    raise end


def _solve_chunk(jobs: list[Job]) -> Iterator[Job]:
    starts: dict[int, list[Solution]] = {}
    alike: dict[tuple[Static, Any, Any], list[tuple[int, int, Task]]] = defaultdict(list)
    for number, job in enumerate(jobs):
        try:
            surface = CompiledObjective(job.run.case().problem())
        except Exception:  # the host meets it again, and records it
            continue
        problem, table = surface.problem, surface.problem.parameters
        if table.integrated.any():  # the Laplace approximation runs on the host
            continue
        given = job.starts + (job.more_starts if job.thorough else ())
        if job.run.start is not None:
            given = (Solution(free_names(table), job.run.start[table.free]),)
        starts[number] = [adopt(start, table) for start in given]
        leaves, structure = jax.tree.flatten((table.values, surface.arrays, surface.free))
        key = (problem.objective, problem.shape), structure, tuple(map(np.shape, leaves))
        for place, start in enumerate(starts[number] if len(surface.free) else ()):
            alike[key].append((number, place, pose(surface, start)))

    for (static, *_), group in alike.items():
        ends = solve(static, [task for *_, task in group])
        for (number, place, _), x in zip(group, ends, strict=True):
            starts[number][place] = starts[number][place]._replace(x=x)

    for number, job in enumerate(jobs):
        if number not in starts:
            yield job
        elif job.run.start is not None:
            table = job.run.case().problem().parameters
            values = job.run.start.copy()
            values[table.free] = starts[number][0].x
            yield replace(job, run=replace(job.run, start=values))
        else:
            more = () if job.thorough else job.more_starts
            yield replace(job, starts=tuple(starts[number]), more_starts=more)


def pose(surface: CompiledObjective, start: Solution) -> Task:
    lower, upper = surface.lower, surface.upper
    x = np.clip(start.x, lower, upper)
    curvature = start.curvature
    if curvature is None:
        curvature = np.diag((10 / surface.landscape.reach(x)) ** 2)
    angles, slope = _unfold(x, lower, upper)
    bounded = np.isfinite(lower) | np.isfinite(upper)
    bend = curvature * np.outer(slope, slope) + np.diag(bounded * 1.0)
    scale = np.diag(bend) ** -0.5
    roots, vectors = np.linalg.eigh(bend * np.outer(scale, scale))
    axes = scale[:, None] * vectors / np.sqrt(np.maximum(roots, 1e-10))
    tolerance = TOLERANCE / 3 / np.sqrt(max(np.diag(curvature).max(), 1))
    values = surface.problem.parameters.values
    return Task(values, surface.arrays, surface.free, lower, upper, angles, axes, tolerance)


def _fold(angles: Array, lower: Array, upper: Array) -> Array:
    """Parameters within bounds, as in MINUIT: an optimum on a bound is a smooth one in angles."""
    below, above = jnp.isfinite(lower), jnp.isfinite(upper)
    low, high = jnp.where(below, lower, 0), jnp.where(above, upper, 0)
    between = low + (high - low) * jnp.sin(angles) ** 2
    beyond = jnp.where(below, low + angles**2, high - angles**2)
    return jnp.where(below & above, between, jnp.where(below | above, beyond, angles))


def _unfold(x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The angles for `x` and the slope of `_fold` there; off any bound, where that is zero."""
    below, above = np.isfinite(lower), np.isfinite(upper)
    width = np.where(below & above, upper - lower, 1)
    gap = np.where(below, x - lower, np.where(above, upper - x, 0))
    turn = np.arcsin(np.sqrt(np.clip(gap / np.maximum(width, 1e-300), 1e-8, 1 - 1e-8)))
    root = np.sqrt(np.maximum(gap, 1e-8))
    cases = [below & above, below, above]
    slope = np.select(cases, [width * np.sin(2 * turn), 2 * root, -2 * root], 1.0)
    return np.select(cases, [turn, root, root], x), slope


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
        return _fold(task.start + task.axes @ z, task.lower, task.upper)

    def objective(z: Array) -> tuple[Array, Array]:
        x, pull_back = jax.vjp(position, z)
        both = value_and_gradient(static, task.values.at[task.free].set(x), task.arrays)
        value, (gradient,) = both[0], pull_back(both[1:][task.free])
        # NaN sorts last. A sort also keeps XLA's CPU compiler from making one kernel of the whole
        # solver, which takes it many minutes.
        finite = jnp.isfinite(jnp.sort(abs(jnp.append(gradient, value)))[-1])
        return jnp.where(finite, value, jnp.inf), jnp.where(finite, gradient, 0)

    solver = jaxopt.BFGS(objective, value_and_grad=True, linesearch_init="max", implicit_diff=False)

    def going(carry: Any) -> Array:
        _, state, idle = carry
        return (state.error > task.tolerance) & (state.iter_num < _STEPS) & (idle < 4)

    def step(carry: Any) -> Any:
        # The slowest run holds up its chunk, so one that gains nothing must stop.
        z, state, idle = carry
        z, after = solver.update(z, state)
        return z, after, jnp.where(after.value < state.value - 1e-11, 0, idle + 1)

    zero = jnp.zeros_like(task.start)
    first = solver.init_state(zero)
    z, last, _ = jax.lax.while_loop(going, step, (zero, first, 0))
    return position(jnp.where(last.value <= first.value, z, zero))
