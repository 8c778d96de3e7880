"""Time a closed loop beside a profile of the same model, as whole processes.

python benchmarks/closed_loop.py [--model MODEL] [--scale 0.1]

The loop has 100 replicates of 30 years, with an assessment every third year, and the profile 1,000
runs. The aim is a ratio of 2 at most. Each is run with an empty compile cache, and then again.
"""

import argparse
import csv
import json
import sys
import tempfile
from pathlib import Path

from peer import SHARED_MODELS, Run, run_sca, succeeded

RULES = '[ramp]\nf = "f_msy"\nramp = { threshold = 0.4, cutoff = 0.1 }\n'


def timed(arguments: list[str | Path], cache: Path) -> Run:
    return succeeded(run_sca(arguments, cache, limit=7200))


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, default=SHARED_MODELS / "sturgeon")
    parser.add_argument("--backend", default="threads")
    parser.add_argument("--scale", type=float, default=1.0, help="a share of both batches' sizes")
    options = parser.parse_args()
    replicates = max(round(100 * options.scale), 1)
    step = 0.4 / (10 * replicates)
    steepness = f"steepness=0.45:{0.85 - step / 2:.10f}:{step:.10f}"

    print("| Batch | Cache | Fits | Failed | Gradients a fit | Seconds | CPU seconds | Peak MB |")
    print("|---|---|---|---|---|---|---|---|")
    ratios = {}
    with tempfile.TemporaryDirectory() as scratch:
        (rules := Path(scratch, "rules.toml")).write_text(RULES, encoding="utf-8")
        loop = [rules, "--replicates", str(replicates), "--years", "30", "--every", "3"]
        batches = {"profile": ([steepness], "runs.csv"), "closed-loop": (loop, "refits.csv")}
        for cache in ("empty", "warm"):
            seconds = {}
            for command, (arguments, table) in batches.items():
                out = Path(scratch, f"{command}-{cache}")
                shared = ["--backend", options.backend, "--out", out]
                run = timed([command, options.model, *arguments, *shared], Path(scratch, command))
                if json.loads((out / "summary.json").read_text("utf-8")).get("failed_replicates"):
                    sys.exit(f"Some replicates failed:\n{run.output[-2000:]}")
                fits, seconds[command] = rows(out / table), run.seconds
                failed = sum(bool(x["failure"]) or x.get("converged") == "false" for x in fits)
                gradients = sum(int(x["evaluations"]) for x in fits) / len(fits)
                print(
                    f"| {command} | {cache} | {len(fits)} | {failed} | {gradients:.1f} "
                    f"| {run.seconds:.1f} | {run.cpu_seconds:.1f} | {run.peak_mb:.0f} |",
                    flush=True,
                )
            ratios[cache] = seconds["closed-loop"] / seconds["profile"]
    print()
    for cache, ratio in ratios.items():
        print(f"With the cache {cache}, the loop takes {ratio:.2f} times as long as the profile.")


if __name__ == "__main__":
    main()
