"""Time one gradient beside SS3's, turn about, so that a machine's drift touches both alike.

python benchmarks/gradient.py SS3_EXECUTABLE [--model FOLDER] [--rounds 5]
"""

import argparse
import statistics
import sys
import timeit
from pathlib import Path

from peer import SHARED_MODELS
from speed import ss3_gradient

import sca
from sca.advice.problem import stock_problem
from sca.inference.objective import CompiledObjective


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ss3", type=Path, help="an optimised SS3 executable")
    parser.add_argument("--model", type=Path, default=SHARED_MODELS / "sturgeon")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()

    problem = stock_problem(sca.load(options.model))
    surface = CompiledObjective(problem)
    x = problem.parameters.values[surface.free]
    surface(x)  # compiles
    ratios = []
    for _ in range(options.rounds):
        if "failed" in (peer := ss3_gradient(options.ss3, options.model, limit=1800)):
            sys.exit(f"SS3 failed:\n{peer['failed']}")
        own = timeit.timeit(lambda: surface(x), number=500) / 500
        ratios.append(peer["seconds"] / own)
        print(f"SS3 {1000 * peer['seconds']:.1f} ms, sca {1000 * own:.2f} ms: {ratios[-1]:.1f}×")
    print(f"Median: {statistics.median(ratios):.1f}×")


if __name__ == "__main__":
    main()
