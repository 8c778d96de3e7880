"""Refit a model to data simulated from it, and judge the bias and the intervals of final SSB.

    python benchmarks/self_tests.py [MODEL] [--runs 200] [--new-recruits] [--out DIR]

The model is the bundled sturgeon by default. With --out, an interrupted study goes on.
"""

import argparse
import sys
from pathlib import Path

import sca

MOST_BIAS = 0.05
COVERAGE = (0.90, 0.99)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", type=Path, default=sca.example("sturgeon"))
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--new-recruits", action="store_true", help="draw the deviations anew")
    parser.add_argument("--out", type=Path)
    options = vars(parser.parse_args())
    study = sca.self_test(sca.fit(sca.load(options.pop("model"))), **options)

    converged = int(study.runs["converged"].sum())
    print(f"{converged} of {len(study.runs)} runs converged.\n")
    print("| Quantity | Truth | Median bias, % | Coverage of 95% intervals, % |\n|---|---|---|---|")
    for row in study.table.itertuples():
        coverage = f"{100 * row.coverage:.1f}".replace("nan", "")
        print(f"| {row.Index} | {row.truth:.4g} | {100 * row.bias:.2f} | {coverage} |")
    ssb = study.table.loc["ssb"]
    met = abs(ssb["bias"]) < MOST_BIAS and COVERAGE[0] <= ssb["coverage"] <= COVERAGE[1]
    print(
        f"\nFinal SSB {'meets' if met else 'MISSES'} the targets: a bias under {MOST_BIAS:.0%}, "
        f"and coverage from {COVERAGE[0]:.0%} to {COVERAGE[1]:.0%}."
    )
    sys.exit(not met)


if __name__ == "__main__":
    main()
