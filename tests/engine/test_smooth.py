import jax
import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import norm

from sca._runtime.setup import start_jax
from sca.numerics.smooth import bin_shares, normal_cdf


def test_the_normal_integral_and_its_own_first_two_derivatives():
    start_jax()
    x, step = np.linspace(-6, 6, 40), 1e-5
    value = jax.jit(normal_cdf)
    slope = jax.jit(jax.vmap(jax.grad(normal_cdf)))
    bend = jax.jit(jax.vmap(jax.grad(jax.grad(normal_cdf))))
    assert_allclose(value(x), norm.cdf(x), atol=1e-7)
    for function, derivative in ((value, slope), (slope, bend)):
        differences = (function(x + step) - function(x - step)) / (2 * step)
        assert_allclose(derivative(x), differences, atol=1e-9)


def test_fish_of_no_length_are_all_in_the_first_bin_whatever_their_cv():
    start_jax()

    def shares(length_and_cv):
        length, cv = length_and_cv
        return bin_shares(np.array([2.0, 4, 6]), length, cv * length)

    at = np.array([0, 0.1])
    assert_allclose(jax.jit(shares)(at), [1, 0, 0])
    assert_allclose(jax.jit(jax.jacrev(shares))(at), 0)
