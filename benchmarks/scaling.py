"""How a gradient's time and memory grow with ten times the years, fleets, length bins or data.

    python benchmarks/scaling.py

The stock has two sexes and 31 ages. Growth, selectivity and recruitment deviations are estimated.
Memory is all that the compiled gradient holds: its arguments, its scratch space and its result.
"""

import sys
import time
import timeit
from collections.abc import Callable

import numpy as np
import pandas as pd

import sca
from sca._runtime.setup import tune_process
from sca.advice.problem import stock_problem
from sca.inference.objective import CompiledObjective

MOST_GROWTH = 12
BASE = {"years": 50, "fleets": 3, "bins": 40, "samples": 1}


def stock(years: int, fleets: int, bins: int, samples: int) -> sca.Model:
    """Each fleet has a catch, an index and `samples` of lengths and of ages in every year."""
    edges, names = np.linspace(10, 90, bins), [f"fleet_{i}" for i in range(fleets)]

    def table(**axes: object) -> pd.DataFrame:
        axes = {"year": range(1001, 1001 + years), "fleet": names, **axes}
        return pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)

    def free(start: float) -> dict:
        return {"start": start, "bounds": [start / 2, start * 2]}

    biology = {
        "natural_mortality": 0.2,
        "growth": {"length_young": 12, "length_old": free(70), "k": free(0.2)},
        "spread": {"young": 0.1, "old": 0.1},
        "weight": {"a": 1e-5, "b": 3},
        "maturity": {"midpoint": 40, "slope": 0.3},
    }
    return sca.Model(
        years=(1001, 1000 + years),
        max_age=30,
        length_bins=tuple(edges.tolist()),
        biology={"female": biology, "male": biology},
        recruitment={
            "curve": {"log_r0": free(8), "steepness": 0.8},
            "deviations": {"first_year": 1001, "last_year": 1000 + years},
        },
        fleets={x: {"length_selectivity": {"midpoint": free(35), "width": free(8)}} for x in names},
        data=sca.Data(
            catch=table().assign(catch=300 / fleets),
            index=table().assign(value=100.0, sd=0.2),
            lengths=table(sample=range(samples), length=edges).assign(count=2.0),
            ages=table(sample=range(samples), age=range(31)).assign(count=2.0),
        ),
    )


def prepared_gradient(size: dict[str, int]) -> tuple[Callable[[], object], float, float]:
    """A call of the gradient, its megabytes, and the seconds that it took to trace and compile."""
    problem = stock_problem(stock(**size))
    surface, start = CompiledObjective(problem), time.perf_counter()
    x = problem.parameters.values[surface.free]
    if not np.isfinite(surface(x)[0]):
        sys.exit(f"The objective is not finite at {size}.")
    seconds, held = time.perf_counter() - start, surface._gradient.run.memory_analysis()
    parts = held.argument_size_in_bytes, held.temp_size_in_bytes, held.output_size_in_bytes
    return lambda: surface(x), sum(parts) / 2**20, seconds


def main() -> None:
    tune_process()
    sizes = {"base": BASE} | {f"{key} × 10": BASE | {key: 10 * n} for key, n in BASE.items()}
    calls, memory, compiling = zip(*map(prepared_gradient, sizes.values()), strict=True)
    # Turn about, so that a machine's drift touches all alike.
    rounds = [[timeit.timeit(call, number=20) / 20 for call in calls] for _ in range(15)]
    seconds, memory = np.median(rounds, axis=0), np.array(memory)
    growth = np.c_[seconds / seconds[0], memory / memory[0]]
    print("| Size | Gradient, ms | Over the base | Memory, MB | Over the base | Compiling, s |")
    print("|---" + "|---:" * 5 + "|")
    for i, name in enumerate(sizes):
        cells = 1000 * seconds[i], growth[i, 0], memory[i], growth[i, 1], compiling[i]
        print(f"| {name} | {' | '.join(f'{x:.1f}' for x in cells)} |")
    met = growth.max() <= MOST_GROWTH
    print(f"\nThat {'meets' if met else 'MISSES'} the target of {MOST_GROWTH} times at most.")
    sys.exit(not met)


if __name__ == "__main__":
    main()
