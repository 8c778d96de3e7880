"""Generated SS3 models, each in SS3 and in `sca` at the same random values.

    SS3=path/to/ss3 python -m benchmarks.differential [--models 1000] [--seed 1] [--jobs 2]

A model that fails is shrunk, and printed as `benchmarks.differential.record` takes it.
"""

import argparse
import os
import sys
from collections import Counter
from itertools import groupby, islice
from multiprocessing import get_context
from pathlib import Path

from benchmarks.differential.options import (
    SUPPORTED,
    drawn,
    pairs,
    possible_pairs,
)
from benchmarks.differential.trial import Trials, Verdict


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare sca with SS3 on generated models.")
    add = parser.add_argument
    add("--models", type=int, default=1000)
    add("--seed", type=int, default=1)
    add("--density", type=float, default=0.06, help="the share of options that a model tries")
    add("--jobs", type=int, default=1)
    add("--compile-every", type=int, default=100, help="the others run on NumPy")
    add("--until", choices=[x.name.lower() for x in Verdict], default="agrees")
    add("--shrink", action=argparse.BooleanOptionalAction, default=True)
    given = parser.parse_args()
    models = enumerate(islice(drawn(given.seed, given.density), given.models), given.seed * 10_000)
    until = Verdict[given.until.upper()]
    trials = Trials(Path(os.environ["SS3"]), until, given.compile_every, given.shrink)
    verdicts, met = [], set()
    # JAX's caches grow with each model, so a worker is soon replaced.
    with get_context("spawn").Pool(given.jobs, maxtasksperchild=50) as pool:
        for result in pool.imap(trials, models):
            verdicts.append(result.verdict)
            if result.verdict == Verdict.AGREES:
                met.update(pairs(result.used))
            if len(verdicts) % 50 == 0:
                print(f"{len(verdicts)} tried", file=sys.stderr, flush=True)
    answered = [verdict for verdict in verdicts if verdict != Verdict.UNANSWERED]
    runs = [len(list(run)) for verdict, run in groupby(answered) if verdict == Verdict.AGREES]
    wanted = possible_pairs().intersection(pairs(SUPPORTED))
    print(", ".join(f"{verdict}: {count}" for verdict, count in Counter(verdicts).items()))
    print(f"{max(runs, default=0)} in a row agree, of those that SS3 answers.")
    print(f"The reader met {len(wanted & met)} of {len(wanted)} pairs of options in those.")
    for pair in sorted(wanted - met)[:20]:
        print("  not met:", "|".join(pair))
    sys.exit(len(answered) not in runs)


if __name__ == "__main__":
    main()
