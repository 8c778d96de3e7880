"""A stock model as a `Problem` for inference."""

from dataclasses import replace

import numpy as np

from sca.engine.lowering.model import Lowered, lower
from sca.engine.objective import objective, prepare
from sca.engine.shape import Arrays
from sca.inference.problem import Parameters, Problem
from sca.model.checks import check
from sca.model.stock import Model


def stock_problem(model: Model) -> Problem:
    return as_problem(lower(check(model)))


def as_problem(lowered: Lowered) -> Problem:
    table = lowered.parameters
    parameters = Parameters(
        table.names, table.values, table.lower, table.upper, table.free, table.phase
    )
    if "effects" in lowered.arrays:
        parameters = _with_effects(parameters, lowered.arrays["effects"])
    return Problem(objective, lowered.shape, lowered.arrays, parameters, prepare)


def _with_effects(table: Parameters, processes: list[Arrays]) -> Parameters:
    """Random effects range over the whole line, or their density would not sum to one."""
    random, variances, apart = np.zeros((3, len(table.names)), bool)
    for a in processes:
        random[a["index"]] = variances[a["variances"]] = apart[a["apart"]] = True
    lower, upper = np.where(random, -np.inf, table.lower), np.where(random, np.inf, table.upper)
    return replace(table, lower=lower, upper=upper, random=random, variances=variances, apart=apart)
