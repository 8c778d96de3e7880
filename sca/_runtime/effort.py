"""How much trouble XLA takes over a program."""

from functools import cache
from typing import Any

import jax
from jax.extend.core import ClosedJaxpr, Jaxpr

_CPU_OPTIONS: dict[str, Any] = {
    # Together these cut a third from compiling a stock's gradient, which runs no slower for it.
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,  # programs already compile side by side
    "xla_disable_hlo_passes": "tree_reduction_rewriter",  # our sums are short
    "xla_cpu_experimental_ynn_fusion_type": "",
    # A model's steps are too small to share among cores; whole gradients run side by side instead.
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
}

# Unoptimised code compiles three times as fast and runs three times as slowly. Up to this much
# work in a run, about two seconds of it, that is the better bargain.
_LIGHT_WORK = 2e9

_WHILE_PASSES = 10  # a guess, for loops that run until they converge


def options(jaxpr: Jaxpr, calls: int | None) -> dict[str, Any]:
    """For a program that a run calls about so many times, or any number of times if None."""
    chosen = dict(_known_options())
    if chosen and calls is not None and calls * work(jaxpr) < _LIGHT_WORK:
        chosen["xla_backend_optimization_level"] = 0
    return chosen


def work(jaxpr: Jaxpr) -> float:
    """About how many numbers one call computes."""
    total = 0.0
    for step in jaxpr.eqns:
        parts = [x.jaxpr if isinstance(x, ClosedJaxpr) else x for x in step.params.values()]
        if inner := [part for part in parts if isinstance(part, Jaxpr)]:
            passes = _WHILE_PASSES if step.primitive.name == "while" else 1
            total += step.params.get("length", passes) * sum(map(work, inner))
        else:
            total += sum(getattr(x.aval, "size", 0) for x in step.outvars)
    return total


@cache
def _known_options() -> dict[str, Any]:
    """Options come and go with XLA's versions."""
    if jax.default_backend() != "cpu":
        return {}
    if _accepted(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if _accepted({name: value})}


def _accepted(chosen: dict[str, Any]) -> bool:
    try:
        jax.jit(lambda x: x).lower(0.0).compile(chosen)
    except jax.errors.JaxRuntimeError:
        return False
    return True
