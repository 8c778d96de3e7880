"""Random recruitment: how well its variance is recovered, and what estimating it costs.

    python benchmarks/random_effects.py recovery [--runs 200] [--sigma 0.6]
    python benchmarks/random_effects.py cost [--model FOLDER]

`cost` times whole processes, one at a time, so use an idle machine.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from peer import SHARED_MODELS, run_sca, succeeded

MOST_BIAS = 0.10
MOST_COST = 10


def recovery(runs: int, sigma: float, seed: int) -> bool:
    """Each run draws new recruits and data for a 30-year stock, and fits them from a cold start."""
    sys.path.insert(0, str(Path(__file__).parents[1]))
    import sca
    from tests.effects.stocks import recruiting

    truth, rows = sca.evaluate(recruiting().set(sigma=sigma)), []
    for run in range(runs):
        simulated = sca.simulate(truth, seed=seed * 100_000 + run, new_recruits=True)
        fit = sca.fit(simulated.set(sigma={"start": 0.3}))
        at = fit.optimum.parameters.names.index("recruitment.sigma")
        rows += [(fit.optimum.values[at], fit.optimum.errors[at])] * fit.converged
    estimates, errors = np.transpose(rows)
    ratios = (estimates / sigma) ** 2
    covered = abs(np.log(estimates / sigma)) <= 1.96 * errors / estimates
    print(f"{len(rows)} of {runs} runs converged.")
    print(
        f"The variance, {sigma**2:.3g}, is estimated as {np.mean(estimates**2):.3g} on average: a "
        f"bias of {ratios.mean() - 1:.1%} ± {ratios.std(ddof=1) / len(rows) ** 0.5:.1%}."
    )
    print(f"Its 95% intervals, on the log scale, hold the truth in {covered.mean():.1%} of runs.")
    return abs(ratios.mean() - 1) < MOST_BIAS


def cost(model: Path, repeats: int) -> bool:
    seconds = []
    for flags in ([], ["--random", "recruitment"]):
        with tempfile.TemporaryDirectory() as scratch:
            command = ["fit", model, "--out", Path(scratch, "out"), *flags]
            runs = [succeeded(run_sca(command, Path(scratch, "cache"))) for _ in range(1 + repeats)]
        seconds.append((runs[0].seconds, np.median([run.seconds for run in runs[1:]])))
    print("| Run | Ordinary, s | Random recruitment, s | Ratio |\n|---|---:|---:|---:|")
    for name, plain, random in zip(("empty compile cache", "later"), *seconds, strict=True):
        print(f"| {name} | {plain:.1f} | {random:.1f} | {random / plain:.1f} |")
    return bool(np.all(np.divide(*seconds[::-1]) <= MOST_COST))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["recovery", "cost"])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--sigma", type=float, default=0.6)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--model", type=Path, default=SHARED_MODELS / "Simple")
    parser.add_argument("--repeats", type=int, default=3, help="later runs, of which the median")
    options = parser.parse_args()
    if options.study == "recovery":
        met = recovery(options.runs, options.sigma, options.seed)
        target = f"a bias under {MOST_BIAS:.0%}"
    else:
        met, target = cost(options.model, options.repeats), f"at most {MOST_COST} times the cost"
    print(f"\nThat {'meets' if met else 'MISSES'} the target of {target}.")
    sys.exit(not met)


if __name__ == "__main__":
    main()
