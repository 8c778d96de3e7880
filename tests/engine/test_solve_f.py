"""Both ways of solving F from a catch give the root of Baranov's equation."""

from types import SimpleNamespace

import jax
import numpy as np
from numpy.testing import assert_allclose

from sca.engine.dynamics.catch_equation import Season
from sca.engine.dynamics.rates_at_age import CatchParts
from sca.engine.dynamics.solve_f import Target, exact_f, hybrid_f

AGES = np.arange(8)
NUMBERS = 1e4 * np.exp(-0.4 * AGES)
SELECTIVITY = 1 / (1 + np.exp(np.array([[2.0], [4.0]]) - AGES))
F, M = np.array([0.3, 0.55]), 0.2
Z = M + F @ SELECTIVITY
CATCH = F * (SELECTIVITY @ (NUMBERS * (1 - np.exp(-Z)) / Z))


@jax.jit
def solved(catch):
    shape = SimpleNamespace(pope=False, f_iterations=30, areas=1, groups=1, sexes=1)
    dead, numbers, ones = SELECTIVITY[:, None], NUMBERS[None, None], np.ones(2)
    now = Season(1.0, np.full(numbers.shape, M), dead, np.ones((2, 1)))
    fitted = hybrid_f(shape, now, numbers, dead, catch, ones, 0 * ones, 3.0)
    target = Target(ones[:, None], catch[:, None], ones > 0, np.zeros(2, int), ones < 0)
    _, f, missed = exact_f(shape, now, numbers, CatchParts(*[dead] * 6), target, np.eye(2), 3.0)
    return fitted.f, f[:, 0], missed


def test_they_agree_with_the_f_that_took_the_catch():
    fitted, forecast, missed = solved(CATCH)
    assert_allclose(fitted, F, rtol=1e-6)  # SS3's steps add 1e-4 to each divisor
    assert_allclose(forecast, F, rtol=1e-9)
    assert_allclose(missed, 0, atol=1e-9)
