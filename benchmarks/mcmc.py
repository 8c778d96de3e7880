"""Time `sca mcmc` as a whole process, and give its effective draws a second.

python benchmarks/mcmc.py [--model PATH] [--ss3 PATH]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from peer import SHARED_MODELS, run_sca, run_ss3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ss3", type=Path, help="an SS3 executable, to time one fit beside it")
    parser.add_argument("--model", type=Path, default=SHARED_MODELS / "sturgeon")
    parser.add_argument("--chains", default="4")
    parser.add_argument("--draws", default="1000")
    parser.add_argument("--warmup", default="500")
    options = parser.parse_args()

    peer = None
    if options.ss3:
        if (peer := run_ss3(options.ss3, options.model)).status:
            sys.exit(f"SS3 failed:\n{peer.output[-2000:]}")
        print(f"SS3: {peer.seconds:.0f} s for one fit with standard errors.\n")

    print("| Cache | Seconds | SS3 fits | Least bulk ESS | ESS a second | R-hat | Divergences |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        sizes = ["--chains", options.chains, "--draws", options.draws, "--warmup", options.warmup]
        for seed, cache in enumerate(("cold", "warm"), 1):
            arguments = ["mcmc", options.model, *sizes, "--seed", str(seed), "--out", out]
            run = run_sca(arguments, Path(scratch, "cache"))
            if run.status:
                sys.exit(f"sca failed:\n{run.output[-2000:]}")
            found = json.loads((out / "summary.json").read_text())
            ess, ratio = found["min_ess_bulk"], f"{run.seconds / peer.seconds:.2f}" if peer else ""
            print(
                f"| {cache} | {run.seconds:.0f} | {ratio} | {ess:.0f} | {ess / run.seconds:.1f} "
                f"| {found['max_rhat']:.3f} | {found['divergences']} |"
            )
    print(f"\n{found['verdict']}")


if __name__ == "__main__":
    main()
