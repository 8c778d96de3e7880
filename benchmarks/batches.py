"""Time a profile and a grid as whole processes, beside SS3 without a Hessian on every core.

python benchmarks/batches.py --ss3 PATH [--large] [--backend device]
"""

import argparse
import csv
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from peer import SHARED_MODELS, run_sca, run_ss3, succeeded

from sca._runtime import threads

BATCHES = {
    "profile": ["steepness=0.45:0.85:0.05"],
    "grid": ["steepness=0.45:0.84:0.01", "max_f=1:5.8:0.2"],
    "large grid": ["steepness=0.45:0.846:0.004", "max_f=1:5.95:0.05"],
}


def ss3_seconds_a_run(executable: Path, model: Path, cores: int, rounds: int) -> float:
    """The time that a batch takes for each run, with every core busy."""
    start = time.perf_counter()
    with ThreadPoolExecutor(cores) as pool:
        made = pool.map(lambda _: run_ss3(executable, model, ["-nohess"]), range(cores * rounds))
        runs = list(map(succeeded, made))
    return (time.perf_counter() - start) / len(runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ss3", type=Path, help="an SS3 executable; without one, no ratios")
    parser.add_argument("--model", type=Path, default=SHARED_MODELS / "sturgeon")
    parser.add_argument("--backend", default="threads")
    parser.add_argument("--rounds", type=int, default=3, help="SS3 runs on each core")
    parser.add_argument("--large", action="store_true", help="also a grid of 10,000 runs")
    parser.add_argument("--quick", action="store_true", help="only the profile")
    options = parser.parse_args()
    cores = threads.cores()

    peer = None
    if options.ss3:
        peer = ss3_seconds_a_run(options.ss3, options.model, cores, options.rounds)
        print(f"SS3: {peer:.2f} s a run on {cores} cores, from {cores * options.rounds} runs.")
        print("Its time for a batch is that times the number of runs.\n")
    names = ["profile"] * 2 + ["grid"] * 2 * (not options.quick) + ["large grid"] * options.large
    print("| Batch | Cache | Runs | Converged | Seconds | ms a run | Peak MB | SS3 / sca |")
    print("|---|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for number, name in enumerate(names):
            out = Path(scratch, str(number))
            arguments = ["profile", options.model, *BATCHES[name], "--backend", options.backend]
            run = succeeded(run_sca([*arguments, "--out", out], Path(scratch, "cache"), limit=7200))
            with (out / "runs.csv").open(newline="", encoding="utf-8") as file:
                converged = [row["converged"] == "true" for row in csv.DictReader(file)]
            runs = len(converged)
            ratio = f"{peer * runs / run.seconds:.1f}" if peer else ""
            cache = {0: "empty", 2: "the profile's"}.get(number, "warm")
            print(
                f"| {name} | {cache} | {runs} | {sum(converged)} "
                f"| {run.seconds:.1f} | {1000 * run.seconds / runs:.0f} | {run.peak_mb:.0f} "
                f"| {ratio} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
