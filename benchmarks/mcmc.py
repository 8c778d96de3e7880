"""Effective draws a second of `sca mcmc`, beside SS3's own NUTS with a dense metric.

    python benchmarks/mcmc.py [--model FOLDER] [--ss3 EXECUTABLE [--ss3-par FILE]]

`sca` is timed as a whole process: the fit, warm-up, draws, and the advice at each. SS3 runs a chain
on each core after a fit, whose covariance is its metric. Only its warm-up and draws are timed.
"""

import argparse
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import arviz
import numpy as np
import peer
import xarray
from peer import succeeded

from sca._runtime.threads import cores


def ss3_nuts(
    executable: Path, model: Path, par: Path | None, warmup: int, draws: int
) -> tuple[float, dict]:
    """Its seconds, and what `sca mcmc` would say of its draws."""
    nuts = f"-nox -hbf 1 -nuts -mcmc {warmup + draws} -warmup {warmup} -mcseed".split()

    def chain(seed: int) -> tuple[float, np.ndarray, np.ndarray]:
        with peer.scratch_copy(model, par) as folder:
            run = succeeded(peer.run([executable.resolve(), *nuts, str(seed)], folder, limit=7200))
            fitted, drawn, steps = (
                folder / name for name in ("ss3.cor", "unbounded.csv", "adaptation.csv")
            )
            if not drawn.exists():
                sys.exit(f"SS3 drew nothing:\n{run.output[-2000:]}")
            return (
                drawn.stat().st_mtime - fitted.stat().st_mtime,
                np.loadtxt(drawn, delimiter=",", skiprows=warmup),
                np.loadtxt(steps, delimiter=",", skiprows=warmup + 1),
            )

    with ThreadPoolExecutor(cores()) as pool:
        chains = list(pool.map(chain, range(1, cores() + 1)))
    seconds, values, steps = map(np.array, zip(*chains, strict=True))
    # Both measures rest on ranks, so they are the same on the unbounded scale.
    data = xarray.Dataset({"x": (("chain", "draw", "parameter"), values)})
    return seconds.max(), {
        "min_ess_bulk": float(arviz.ess(data, method="bulk")["x"].min()),
        "max_rhat": float(arviz.rhat(data)["x"].max()),
        "divergences": int(steps[..., 4].sum()),
    }


def show(name: str, seconds: float, found: dict, peer_rate: float | None) -> float:
    rate = found["min_ess_bulk"] / seconds
    print(
        f"| {name} | {seconds:.0f} | {found['min_ess_bulk']:.0f} | {rate:.2f} "
        f"| {f'{rate / peer_rate:.1f}' if peer_rate else ''} | {found['max_rhat']:.3f} "
        f"| {found['divergences']} |",
        flush=True,
    )
    return rate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ss3", type=Path, help="an optimised SS3 executable")
    parser.add_argument("--ss3-par", type=Path, help="estimates from which SS3's fit starts")
    parser.add_argument("--model", type=Path, default=peer.SHARED_MODELS / "sturgeon")
    parser.add_argument("--chains", default="4")
    parser.add_argument("--draws", default="1000")
    parser.add_argument("--warmup", default="500")
    parser.add_argument("--ss3-draws", type=int, default=300, help="for each of its chains")
    parser.add_argument("--ss3-warmup", type=int, default=100)
    options = parser.parse_args()

    print("| Run | Seconds | Least bulk ESS | A second | Over SS3's | R-hat | Divergences |")
    print("|---" + "|---:" * 6 + "|")
    rate = None
    if options.ss3:
        lengths = options.ss3_warmup, options.ss3_draws
        sampled = ss3_nuts(options.ss3, options.model, options.ss3_par, *lengths)
        rate = show("SS3", *sampled, None)
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        sizes = ["--chains", options.chains, "--draws", options.draws, "--warmup", options.warmup]
        for seed, name in enumerate(("sca, empty compile cache", "sca, later"), 1):
            arguments = ["mcmc", options.model, *sizes, "--seed", str(seed), "--out", out]
            run = succeeded(peer.run_sca(arguments, Path(scratch, "cache")))
            show(name, run.seconds, found := json.loads((out / "summary.json").read_text()), rate)
    print(f"\n{found['verdict']}")


if __name__ == "__main__":
    main()
