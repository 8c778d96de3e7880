"""How much trouble XLA takes over a program."""

from functools import cache
from typing import Any

import jax
from jax.stages import Traced

from sca._runtime import internals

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


def options(traced: Traced, calls: int | None) -> dict[str, Any]:
    """For a program that a run calls about so many times, or any number of times if None."""
    chosen = dict(_known_options())
    if chosen and calls is not None and calls * internals.work(traced) < _LIGHT_WORK:
        chosen["xla_backend_optimization_level"] = 0
    return chosen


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
