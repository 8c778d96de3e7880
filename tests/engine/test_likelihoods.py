"""The log of the gamma function, and its derivatives, against SciPy's."""

import jax
import numpy as np
import pytest
from scipy import special

from sca._runtime.setup import start_jax
from sca.numerics.smooth import log_gamma

start_jax()


@pytest.mark.parametrize("order", [0, 1, 2])
def test_log_gamma_holds_from_an_empty_bin_to_a_huge_precision(order):
    x = np.concatenate([np.geomspace(1e-110, 1e100, 500), np.linspace(0.01, 50, 500)])
    function = log_gamma
    for _ in range(order):
        function = jax.grad(function)
    expected = special.polygamma(order - 1, x) if order else special.gammaln(x)
    found = jax.jit(jax.vmap(function))(x)
    np.testing.assert_allclose(found, expected, rtol=1e-13, atol=0 if order == 2 else 1e-14)
