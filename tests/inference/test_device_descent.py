"""The descent that runs on a device, against minima that are known in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
from numpy.testing import assert_allclose

from sca.inference.batch.bfgs import bfgs


def rosenbrock(x, a):
    return (a - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2


def lowest(function, start):
    return bfgs(jax.value_and_grad(function), jnp.array(start), 1e-8)


def test_many_descents_are_one_loop_with_one_copy_of_the_objective():
    traced, tops = [], np.linspace(0.5, 2, 5)

    def descent(a):
        return lowest(lambda x: traced.append(a) or rosenbrock(x, a), [-1.2, 1.0])

    program = jax.jit(jax.vmap(descent)).lower(tops)
    assert len(traced) == 1
    assert program.as_text().count("stablehlo.while") == 1
    assert "callback" not in program.as_text()
    assert_allclose(program.compile()(tops), np.c_[tops, tops**2], atol=1e-6)


def test_a_step_into_what_cannot_be_computed_is_shortened():
    assert_allclose(lowest(lambda x: jnp.sum(100 * x - jnp.log(x)), [1.0]), 0.01, rtol=1e-6)


def test_a_start_that_cannot_be_computed_is_given_back():
    assert lowest(lambda x: jnp.sum(x - jnp.log(x)), [-1.0]) == -1
