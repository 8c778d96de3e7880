"""How the terms of the objective, and the expected indices, change along a direction."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import jax
import jax.numpy as jnp
import numpy as np

from sca._runtime.programs import program
from sca._runtime.threads import in_background, thread_map
from sca.advice.problem import StockProblem
from sca.engine.inputs.stock import Inputs
from sca.engine.likelihoods import on_error_scale
from sca.engine.objective import evaluation
from sca.engine.shape import Shape
from sca.inference.objective import prepared
from sca.numerics.trees import Array, Tree, on_host


class Slopes(Tree):
    terms: dict[str, Array]  # the objective's derivative by the log weight of each term
    index: Array | None  # (row,): the expected index, on the scale of its errors


def _by_weight(shape: Shape, values: Array, inputs: Inputs) -> Slopes:
    if (a := inputs.index) is None:
        return Slopes(evaluation(shape, values, inputs).terms, None)

    # A floating catchability follows the weights, so an index's own terms are not all they move.
    def total(scale: Array) -> tuple[Array, Slopes]:
        tables = {**inputs.tables, "index": replace(a, weight=a.weight * scale)}
        found = evaluation(shape, values, replace(inputs, tables=tables))
        centre = on_error_scale(found.predictions["index"].expected, a.observed.log, 0.0)
        return found.terms["index"].sum() + found.terms["priors"], Slopes(found.terms, centre)

    by_row, found = jax.grad(total, has_aux=True)(jnp.ones_like(a.weight))
    return Slopes({**found.terms, "index": by_row}, found.index)


def _along(shape: Shape, values: Array, direction: Array, inputs: Inputs) -> Slopes:
    return cast(Slopes, jax.jvp(lambda x: _by_weight(shape, x, inputs), (values,), (direction,))[1])


def start_compiling_slopes(problem: StockProblem) -> None:
    values, along = problem.parameters.values, program(_along, problem.shape)
    in_background(lambda: along.compile(values, values, prepared(problem), calls=problem.runs))


def slopes(
    problem: StockProblem, values: np.ndarray, directions: Iterable[np.ndarray]
) -> list[Slopes]:
    """How each changes along each direction."""
    inputs = prepared(problem)
    along = program(_along, problem.shape).compile(values, values, inputs, calls=problem.runs)
    return thread_map(lambda x: on_host(along(values, x, inputs)), directions)
