"""An assessment of simulated data, from where the one before it ended."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sca.inference import local_optima
from sca.inference.batch.runs import Solution
from sca.inference.batch.work import free_names
from sca.inference.descent import TOLERANCE
from sca.inference.objective import CompiledObjective
from sca.inference.problem import AnyProblem
from sca.inference.starts import cold_start


class Refit(NamedTuple):
    solution: Solution
    values: np.ndarray
    evaluations: int

    @property
    def converged(self) -> bool:
        return self.solution.max_gradient < TOLERANCE


def refit(
    problem: AnyProblem, last: Solution
) -> Generator[tuple[AnyProblem, Solution], Solution, Refit]:
    """From the problem's own values, with the curvature of `last`; a part of a `FitSequence`."""
    compiled, table = CompiledObjective(problem, workers=1), problem.parameters
    bounded, names = compiled.bounded, free_names(table)
    point = bounded.at(table.values[table.free])
    found = []
    if np.isfinite(point.objective):
        # Only the curvature of the new years' deviations has to be measured.
        place = {name: i for i, name in enumerate(last.names if last.curvature is not None else ())}
        known = np.array([name in place for name in names], bool)
        curvature = bounded.measure_hessian(point, known)
        if known.any() and last.curvature is not None:
            index = [place[name] for name in names if name in place]
            curvature[np.ix_(known, known)] = last.curvature[np.ix_(index, index)]
        if not known.all():
            curvature = bounded.curvature(point, curvature)
        start = yield problem, Solution(names, point.x, curvature)
        found = local_optima.descend_from(
            bounded, [(point if start.x is point.x else bounded.at(start.x), curvature)]
        )
    if not (found and bounded.max_gradient(found[0].point) < TOLERANCE):
        found = local_optima.descend_from(bounded, [cold_start(bounded, table)], found)
    if not found:
        return Refit(Solution(names, point.x), table.values, compiled.evaluations)
    solution = Solution.of(names, bounded, found[0])
    return Refit(solution, table.with_free(solution.x), compiled.evaluations)
