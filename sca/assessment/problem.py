"""A stock model as a `Problem` for inference."""

from sca.engine.lowering.model import Lowered, lower
from sca.engine.objective import objective, prepare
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
    return Problem(objective, lowered.shape, lowered.arrays, parameters, prepare)
