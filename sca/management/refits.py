"""An assessment of simulated data, from where the one before it ended."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from sca.inference import rivals
from sca.inference.batch.runs import Solution
from sca.inference.batch.work import free_names
from sca.inference.descent import TOLERANCE, positive_definite
from sca.inference.objective import CompiledObjective
from sca.inference.problem import Problem
from sca.inference.starts import cold_start


class Refit(NamedTuple):
    solution: Solution
    values: np.ndarray
    evaluations: int

    @property
    def converged(self) -> bool:
        return self.solution.max_gradient < TOLERANCE


def refit(problem: Problem, last: Solution) -> Generator[tuple[Problem, Solution], Solution, Refit]:
    """From the problem's own values, with the curvature of `last`. It is a part of a `Chain`."""
    surface, table = CompiledObjective(problem, workers=1), problem.parameters
    land, names = surface.landscape, free_names(table)
    point = land.at(table.values[table.free])
    found = []
    if np.isfinite(point.objective):
        # Only the curvature of the new years' deviations has to be measured.
        place = {name: i for i, name in enumerate(last.names if last.curvature is not None else ())}
        known = np.array([name in place for name in names], bool)
        curvature = land.measure_hessian(point, known)
        if known.any():
            index = [place[name] for name in names if name in place]
            curvature[np.ix_(known, known)] = last.curvature[np.ix_(index, index)]  # type: ignore[index]
        if not known.all():
            curvature = positive_definite(curvature, land.reach(point.x))
        start = yield problem, Solution(names, point.x, curvature)
        found = rivals.gather(
            land, [(point if start.x is point.x else land.at(start.x), curvature)]
        )
    if not (found and land.max_gradient(found[0].point) < TOLERANCE):
        found = rivals.gather(land, [cold_start(land, table)], found)
    if not found:
        return Refit(Solution(names, point.x), table.values, surface.evaluations)
    point, curvature = found[0]
    solution = Solution(names, point.x, curvature, point.objective, land.max_gradient(point))
    return Refit(solution, surface.values(point.x), surface.evaluations)
