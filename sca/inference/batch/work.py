"""One run's fit, as any back end carries it out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sca._runtime.threads import serial_blas
from sca.inference import local_optima
from sca.inference.batch.runs import Case, FitSequence, Run, RunResult, Solution
from sca.inference.descent import TOLERANCE, BoundedObjective, Descent, Point, solve
from sca.inference.objective import CompiledObjective
from sca.inference.optimiser import minimise
from sca.inference.optimum import NOT_FINITE, Optimum, best_of
from sca.inference.problem import AnyProblem, Parameters
from sca.inference.starts import cold_start

_KEPT = 3  # optima of a run that are handed on
_SURPRISE = 1.0  # an optimum this far from its foreseen objective calls for a search


@dataclass(frozen=True)
class Job:
    """A run with everything that its fit depends on, so that it is the same wherever it is done."""

    run: Run
    starts: tuple[Solution, ...] = ()
    more_starts: tuple[Solution, ...] = ()  # tried if thorough, or if the first prove far off
    thorough: bool = False  # also search for other optima
    previous: RunResult | None = None  # to be bettered
    workers: int = 1
    sequence: Callable[[], FitSequence] | None = None  # done in place of the run's own fit


@serial_blas()
def work(job: Job) -> RunResult:
    """Fit a run. Whatever goes wrong is recorded, and spoils no other run."""
    try:
        return _follow(job.sequence()) if job.sequence else _fit(job)
    except Exception as error:
        return failed(job, error)


def _follow(sequence: FitSequence) -> RunResult:
    try:
        _, start = next(sequence)
        while True:
            _, start = sequence.send(start)
    except StopIteration as end:
        return RunResult(results=end.value)


def failed(job: Job, error: BaseException) -> RunResult:
    if job.previous:
        return replace(job.previous, news=False)
    return RunResult(failure=f"{type(error).__name__}: {error}")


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


def _fit(job: Job) -> RunResult:
    case = job.run.case()
    if (problem := case.problem()).parameters.integrated.any():
        return _fit_mixed(job, case, problem)
    compiled = CompiledObjective(problem, job.workers)
    table, bounded, before = problem.parameters, compiled.bounded, job.previous or RunResult()
    found, searched = _optima(job, bounded, table)
    evaluations = before.evaluations + compiled.evaluations
    if not found:
        return RunResult(failure=NOT_FINITE, evaluations=evaluations)

    solutions = tuple(Solution.of(free_names(table), bounded, each) for each in found[:_KEPT])
    best, *others = solutions
    gained = not best.objective > before.objective - local_optima.SAME_OBJECTIVE
    if not gained and (best.max_gradient < TOLERANCE) == (before.max_gradient < TOLERANCE):
        solutions = (before.solutions[0], *others)
        return replace(before, solutions=solutions, evaluations=evaluations, news=False)
    optimum = Optimum.of(table, bounded, found[:_KEPT], evaluations)
    outcome = RunResult(solutions, evaluations=evaluations, news=searched or bool(job.previous))
    return _described(case, optimum, outcome)


def _fit_mixed(job: Job, case: Case, problem: AnyProblem) -> RunResult:
    """With random effects a step is costly, so only a cold start looks for other optima."""
    table = problem.parameters
    if job.run.start is not None:
        problem = problem.at(job.run.start)
    fit = partial(minimise, problem, hessian=False, workers=job.workers)
    found = []
    for start in (adopt(start, table) for start in job.starts if job.run.start is None):
        found.append(fit(start=table.with_free(start.x), curvature=start.curvature))
    if job.run.cold or not any(optimum.converged for optimum in found):
        found.append(fit(search=job.run.start is None))
    best = best_of(found)
    if not np.isfinite(best.objective):
        return RunResult(failure=NOT_FINITE, evaluations=best.evaluations)
    names = free_names(table)
    solutions = (
        Solution(names, best.values[table.free], best.curvature, best.objective, best.max_gradient),
        *(Solution(names, x[table.free], best.curvature, value) for value, x in best.others),
    )
    return _described(case, best, RunResult(solutions[:_KEPT], evaluations=best.evaluations))


def _described(case: Case, optimum: Optimum, outcome: RunResult) -> RunResult:
    try:
        return replace(outcome, results=case.describe(optimum))
    except Exception as error:
        return replace(outcome, failure=f"{type(error).__name__}: {error}")


def _optima(job: Job, bounded: BoundedObjective, table: Parameters) -> tuple[list[Descent], bool]:
    """The optima found, the best first, and whether the search was thorough."""

    def points(starts: tuple[Solution, ...]) -> Iterator[tuple[Point, np.ndarray | None]]:
        for start in (adopt(start, table) for start in starts):
            yield bounded.at(start.x), start.curvature

    def converged(found: list[Descent]) -> bool:
        return bool(found) and bounded.converged(found[0].point)

    if job.run.start is not None:
        start = cold_start(bounded, replace(table, values=job.run.start))
        return local_optima.descend_from(bounded, [start]), False
    first = list(points(job.starts))
    if job.previous:
        known = [Descent(point, c) for point, c in points(job.previous.solutions) if c is not None]
        return local_optima.descend_from(bounded, first, known), False

    found = local_optima.descend_from(bounded, first)
    if converged(found) and not job.thorough:
        expected = min(_foreseen(bounded, *start) for start in first)
        if abs(expected - found[0].point.objective) < _SURPRISE:
            return found, False
    found = local_optima.descend_from(bounded, points(job.more_starts), found)
    if job.run.cold or not converged(found):
        found = local_optima.descend_from(bounded, [cold_start(bounded, table)], found)
    return found and local_optima.search(bounded, found), True


def _foreseen(bounded: BoundedObjective, start: Point, curvature: np.ndarray | None) -> float:
    """The objective after Newton's step, if the neighbours' curvature holds here too."""
    if curvature is None or not np.isfinite(start.objective):
        return start.objective
    loose = bounded.to_bound(start) > 0
    slope, block = start.gradient[loose], curvature[np.ix_(loose, loose)]
    return float(start.objective - slope @ solve(block, slope) / 2)
