"""A program is optimised only if a run will spend long enough in it."""

import jax
import numpy as np
from jax import lax

from sca._runtime import effort
from sca._runtime.effort import options
from sca._runtime.internals import work


def traced(years):
    def history(x):
        return lax.scan(lambda n, _: (lax.exp(n), None), x, length=years)[0]

    return jax.jit(history).trace(np.zeros(50))


def test_work_counts_each_pass_of_a_loop():
    assert [work(traced(years)) for years in (3, 300)] == [150, 15_000]


def test_only_light_use_goes_unoptimised():
    chosen = [options(traced(300), calls) for calls in (10, 10**9, None)]
    assert [x["xla_backend_optimization_level"] for x in chosen] == [0, 1, 1]


def test_an_option_that_xla_lacks_costs_none_of_the_others(monkeypatch):
    known = effort._known_options()
    monkeypatch.setattr(effort, "_CPU_OPTIONS", known | {"xla_no_such_option": True})
    assert known
    assert effort._known_options.__wrapped__() == known
