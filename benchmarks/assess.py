"""Time `sca assess`, report and all, beside SS3's one fit with standard errors.

    python benchmarks/assess.py [--ss3 PATH] [--model FOLDER]

Each program runs as a whole process, one at a time, so use an idle machine.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from peer import SHARED_MODELS, run_sca, run_ss3, succeeded

TARGET = 1 / 3  # of SS3's time, with a warm cache


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ss3", type=Path, help="an SS3 executable; without one, no ratios")
    parser.add_argument("--model", type=Path, default=SHARED_MODELS / "sturgeon")
    parser.add_argument("--repeats", type=int, default=3, help="warm runs, of which the median")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        out, cache = Path(scratch, "out"), Path(scratch, "cache")
        command = ["assess", options.model, "--out", out]
        cold, *warm = (succeeded(run_sca(command, cache)) for _ in range(1 + options.repeats))
        page = (out / "report.html").read_text(encoding="utf-8")
        checks = json.loads((out / "summary.json").read_text(encoding="utf-8"))["diagnostics"]
    skipped = [name for name, check in checks.items() if check["outcome"] == "not run"]
    print(f"{page.count('<figure')} figures in {len(page) / 1e6:.1f} MB.")
    print(f"Not run: {', '.join(skipped) or 'nothing'}.\n")

    runs = {"sca assess, empty cache": cold, "sca assess, warm": sorted(warm)[len(warm) // 2]}
    peer = options.ss3 and succeeded(run_ss3(options.ss3, options.model))
    print("| Run | Seconds | CPU seconds | Peak MB | Share of SS3's time |\n|---|---|---|---|---|")
    for name, run in (runs | ({"SS3, one fit": peer} if peer else {})).items():
        share = f"{run.seconds / peer.seconds:.2f}" if peer else ""
        print(
            f"| {name} | {run.seconds:.1f} | {run.cpu_seconds:.1f} | {run.peak_mb:.0f} | {share} |"
        )
    if peer:
        met = runs["sca assess, warm"].seconds < TARGET * peer.seconds
        print(f"\nThe warm run {'meets' if met else 'MISSES'} the target of {TARGET:.2f}.")
        sys.exit(not met)


if __name__ == "__main__":
    main()
