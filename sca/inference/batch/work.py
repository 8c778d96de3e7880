"""One run's fit, as any back end carries it out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sca._runtime.threads import serial_blas
from sca.inference import rivals
from sca.inference.batch.runs import Case, Chain, Outcome, Run, Solution
from sca.inference.descent import TOLERANCE, Descent, Landscape, Point
from sca.inference.mixed import best_of
from sca.inference.objective import CompiledObjective
from sca.inference.optimiser import NOT_FINITE, Optimum, OtherOptimum, minimise
from sca.inference.problem import Parameters, Problem
from sca.inference.starts import cold_start

_KEPT = 3  # optima of a run that are handed on
_SURPRISE = 1.0  # a fall in the objective, from an interpolated start, that calls for a search


@dataclass(frozen=True)
class Job:
    """A run with everything that its fit depends on, so that it is the same wherever it is done."""

    run: Run
    starts: tuple[Solution, ...] = ()
    more_starts: tuple[Solution, ...] = ()  # tried if thorough, or if the first hold a surprise
    thorough: bool = False  # also search for other optima
    previous: Outcome | None = None  # to be bettered
    workers: int = 1
    chain: Callable[[], Chain] | None = None  # done in place of the run's own fit


@serial_blas()
def work(job: Job) -> Outcome:
    """Fit a run. Whatever goes wrong is recorded, and spoils no other run."""
    try:
        return _follow(job.chain()) if job.chain else _fit(job)
    except Exception as error:
        return failed(job, error)


def _follow(chain: Chain) -> Outcome:
    try:
        _, start = next(chain)
        while True:
            _, start = chain.send(start)
    except StopIteration as end:
        return Outcome(results=end.value)


def failed(job: Job, error: BaseException) -> Outcome:
    if job.previous:
        return replace(job.previous, news=False)
    return Outcome(failure=f"{type(error).__name__}: {error}")


def free_names(table: Parameters) -> tuple[str, ...]:
    return tuple(table.names[i] for i in np.flatnonzero(table.free))


def adopt(start: Solution, table: Parameters) -> Solution:
    """Another problem's solution as a start for this one, matched by name."""
    names = free_names(table)
    if start.names == names:
        return start
    place = {name: i for i, name in enumerate(start.names)}
    index = np.array([place.get(name, -1) for name in names], int)
    x = np.array(table.values, float)[table.free]
    x[index >= 0] = start.x[index[index >= 0]]
    if start.curvature is None or (index < 0).any():
        return Solution(names, x)
    return Solution(names, x, start.curvature[np.ix_(index, index)])


def _fit(job: Job) -> Outcome:
    case = job.run.case()
    if (problem := case.problem()).parameters.integrated.any():
        return _fit_mixed(job, case, problem)
    surface = CompiledObjective(problem, job.workers)
    table, land, before = surface.problem.parameters, surface.landscape, job.previous or Outcome()
    found, searched = _optima(job, land, table)
    evaluations = before.evaluations + surface.evaluations
    if not found:
        return Outcome(failure=NOT_FINITE, evaluations=evaluations)

    names = free_names(table)
    solutions = tuple(
        Solution(names, point.x, curvature, point.objective, land.max_gradient(point))
        for point, curvature in found[:_KEPT]
    )
    best, *others = solutions
    gained = not best.objective > before.objective - rivals.SAME_OBJECTIVE
    if not gained and (best.max_gradient < TOLERANCE) == (before.max_gradient < TOLERANCE):
        solutions = (before.solutions[0], *others)
        return replace(before, solutions=solutions, evaluations=evaluations, news=False)
    optimum = Optimum(
        replace(table, values=surface.values(best.x)),
        best.objective,
        best.max_gradient,
        evaluations,
        tuple(OtherOptimum(other.objective, surface.values(other.x)) for other in others),
    )
    outcome = Outcome(solutions, evaluations=evaluations, news=searched or bool(job.previous))
    return _described(case, optimum, outcome)


def _fit_mixed(job: Job, case: Case, problem: Problem) -> Outcome:
    """With random effects a step is dear, so only a cold start looks for other optima."""
    table = problem.parameters
    if job.run.start is not None:
        problem = replace(problem, parameters=replace(table, values=job.run.start))
    fit = partial(minimise, problem, hessian=False, workers=job.workers)
    found = []
    for start in (adopt(start, table) for start in job.starts if job.run.start is None):
        values = np.array(table.values, float)
        values[table.free] = start.x
        found.append(fit(start=values, curvature=start.curvature))
    if job.run.cold or not any(optimum.converged for optimum in found):
        found.append(fit(search=job.run.start is None))
    best = best_of(found)
    if not np.isfinite(best.objective):
        return Outcome(failure=NOT_FINITE, evaluations=best.evaluations)
    names = free_names(table)
    solutions = (
        Solution(names, best.values[table.free], best.curvature, best.objective, best.max_gradient),
        *(Solution(names, x[table.free], best.curvature, value) for value, x in best.others),
    )
    return _described(case, best, Outcome(solutions[:_KEPT], evaluations=best.evaluations))


def _described(case: Case, optimum: Optimum, outcome: Outcome) -> Outcome:
    try:
        return replace(outcome, results=case.describe(optimum))
    except Exception as error:
        return replace(outcome, failure=f"{type(error).__name__}: {error}")


def _optima(job: Job, land: Landscape, table: Parameters) -> tuple[list[Descent], bool]:
    """The optima found, the best first, and whether the search was thorough."""

    def points(starts: tuple[Solution, ...]) -> Iterator[tuple[Point, np.ndarray | None]]:
        for start in (adopt(start, table) for start in starts):
            yield land.at(start.x), start.curvature

    def settled(found: list[Descent]) -> bool:
        return bool(found) and land.max_gradient(found[0].point) < TOLERANCE

    if job.run.start is not None:
        start = cold_start(land, replace(table, values=job.run.start))
        return rivals.gather(land, [start]), False
    first = list(points(job.starts))
    if job.previous:
        known = [Descent(*pair) for pair in points(job.previous.solutions)]  # type: ignore[arg-type]
        return rivals.gather(land, first, known), False

    found = rivals.gather(land, first)
    if settled(found) and not job.thorough:
        expected = min(point.objective for point, _ in first)
        if expected - found[0].point.objective < _SURPRISE:
            return found, False
    found = rivals.gather(land, points(job.more_starts), found)
    if job.run.cold or not settled(found):
        found = rivals.gather(land, [cold_start(land, table)], found)
    return found and rivals.search(land, found), True
