"""How the terms of the objective, and the expected indices, change along a direction."""

from collections.abc import Iterable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sca._runtime.programs import program
from sca._runtime.threads import in_background, thread_map
from sca.engine.likelihoods import on_error_scale
from sca.engine.objective import outcome
from sca.engine.shape import Arrays, Shape
from sca.inference.objective import prepared
from sca.inference.problem import Problem


def _pulls(shape: Shape, values: Array, arrays: Arrays) -> Arrays:
    """The objective's derivative by the log weight of each term, and the index's centre."""
    if (a := arrays["tables"].get("index")) is None:
        return {"terms": outcome(shape, values, arrays).terms}

    # A floating catchability follows the weights, so an index's own terms are not all they move.
    def total(scale: Array) -> tuple[Array, Arrays]:
        tables = {**arrays["tables"], "index": {**a, "weight": a["weight"] * scale}}
        _, predictions, terms = outcome(shape, values, {**arrays, "tables": tables})
        centre = on_error_scale(predictions["index"].expected, a["log"], 0.0)
        return terms["index"].sum() + terms["priors"], {"terms": terms, "index": centre}

    by_row, found = jax.grad(total, has_aux=True)(jnp.ones_like(a["weight"]))
    return {**found, "terms": {**found["terms"], "index": by_row}}


def _along(shape: Shape, values: Array, direction: Array, arrays: Arrays) -> Arrays:
    return jax.jvp(lambda x: _pulls(shape, x, arrays), (values,), (direction,))[1]


def start_compiling_slopes(problem: Problem) -> None:
    values, along = problem.parameters.values, program(_along, problem.shape)
    in_background(lambda: along.compile(values, values, prepared(problem), calls=problem.runs))


def slopes(problem: Problem, values: np.ndarray, directions: Iterable[np.ndarray]) -> list[Arrays]:
    """For each direction, the slopes of the "terms" by name, and of the "index" by row."""
    arrays = prepared(problem)
    along = program(_along, problem.shape).compile(values, values, arrays, calls=problem.runs)
    return thread_map(lambda x: jax.tree.map(np.asarray, along(values, x, arrays)), directions)
