"""Time a per-recruit grid beside loops over its cells, and growth fits up to a million fish.

python benchmarks/life_history.py [--small]
"""

import argparse
import itertools
import resource
import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from scipy.special import expit, ndtr

from sca import life_history as lh

STOCK = lh.Stock(
    lh.Sex(
        lh.Growth(1200, 0.18, -0.3, cv=0.05, unit="mm"),
        lh.PowerLaw(2e-9, 3.3, unit="mm", gives="kg"),
        lh.Logistic(950, 0.025, unit="mm"),
    ),
    m=0.14,
    max_age=30,
)
LENGTH = 1200 * (1 - np.exp(-0.18 * (np.arange(1, 31) + 0.3)))
WEIGHT, MATURE = 2e-9 * LENGTH**3.3, expit(0.025 * (LENGTH - 950))


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def bare_cell(limit: float, f: float, m: float) -> tuple[float, float]:
    """Yield and SPR alone, as lean as NumPy allows, with no checks and no table."""
    fishing = f * ndtr((LENGTH - limit) / (0.05 * LENGTH))
    z = fishing + m
    alive = np.exp(z - np.cumsum(z))
    unfished = np.exp(-m * np.arange(30)) @ (MATURE * WEIGHT)
    return (alive * fishing / z * -np.expm1(-z)) @ WEIGHT, alive @ (MATURE * WEIGHT) / unfished


def grid(size: int) -> None:
    axes = np.linspace(600, 1100, size), np.linspace(0.01, 1, size), np.linspace(0.05, 0.3, 10)
    cells = list(itertools.product(*axes))

    def whole() -> lh.PerRecruit:
        return lh.per_recruit(STOCK, axes[1], axes[0], axes[2])

    first, again = seconds(whole), seconds(whole, 5)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e6 if sys.platform == "darwin" else 1e3
    expected = []
    bare = seconds(lambda: expected.extend(bare_cell(*cell) for cell in cells))
    np.testing.assert_allclose(whole().table[["yield", "spr"]], expected, rtol=1e-8)
    some = cells[:: len(cells) // 200]
    lh.per_recruit(STOCK, 0.1, 900)  # compiled before it is timed
    loop = seconds(lambda: [lh.per_recruit(STOCK, f, limit, m) for limit, f, m in some])
    loop *= len(cells) / len(some)

    print(f"Grid of {size} limits x {size} F x 10 M; peak memory of the process {peak:.0f} MB")
    print(f"  one call               {again:9.3f} s  (the first, with its compile, {first:.3f} s)")
    print(f"  a call for each cell   {loop:9.3f} s  {loop / again:7.0f} times as long", end="")
    print(f"  (scaled from {len(some)} cells)")
    print(f"  a bare NumPy loop      {bare:9.3f} s  {bare / again:7.0f} times as long")


def growth(largest: int) -> None:
    random = np.random.default_rng(1)
    print("Growth fit      fish    seconds   µs a fish   bytes a fish")
    for kind, count in itertools.product(
        ("whole ages", "exact ages"), 10 ** np.arange(3, largest + 1)
    ):
        age = random.uniform(1, 25, count)
        age = age.round() if kind == "whole ages" else age
        length = STOCK.female.growth(age) * random.normal(1, 0.05, count)
        taken = seconds(lambda age=age, length=length: lh.fit_growth(age, length), 2)
        tracemalloc.start()
        lh.fit_growth(age, length)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{kind} {count:9,} {taken:10.3f} {1e6 * taken / count:11.2f} {peak / count:14.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="only show that the script runs")
    small = parser.parse_args().small
    grid(10 if small else 100)
    growth(4 if small else 6)
