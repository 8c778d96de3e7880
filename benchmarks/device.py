"""What a run of a batch costs on a device, in figures that do not depend on the device's speed.

python -m benchmarks.device [MODEL...]
"""

import argparse
import time
from functools import partial
from pathlib import Path

import jax
import numpy as np
from jax.sharding import Mesh

import sca
from benchmarks.peer import SHARED_MODELS
from sca._runtime import internals
from sca._runtime.programs import program
from sca.advice.problem import stock_problem
from sca.inference.batch import device
from sca.inference.batch.runs import Solution
from sca.inference.derivatives import value_and_gradient
from sca.inference.objective import CompiledObjective

RUNS = 4  # on the device at once


def measure(model: Path) -> str:
    compiled = CompiledObjective(stock_problem(sca.load(model)))
    table, static = compiled.problem.parameters, (compiled.padded.objective, compiled.padded.shape)
    task = device.pose(compiled, Solution((), table.values[table.free]))
    gradient = jax.jit(partial(value_and_gradient, static)).trace(task.values, task.arrays)
    tasks = jax.tree.map(lambda leaf: np.stack([leaf] * RUNS), task)
    mesh, began = Mesh(np.array(jax.local_devices()[:1]), "runs"), time.perf_counter()
    solver = program(device._on_devices, (static, mesh)).compile(tasks)
    return (
        f"| `{model.name}` | {len(task.free)} | {internals.work(gradient) / 1e6:.1f} "
        f"| {internals.memory_use(solver) / RUNS / 2**20:.1f} | {time.perf_counter() - began:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = [SHARED_MODELS / name for name in ("sturgeon", "Simple", "hake_2025")]
    parser.add_argument("models", nargs="*", type=Path, default=usual)
    print("| Model | Parameters | Millions of numbers a step | MB a run | Compiling, s |")
    print("|---" + "|---:" * 4 + "|")
    for model in parser.parse_args().models:
        print(measure(model), flush=True)


if __name__ == "__main__":
    main()
