"""Generated SS3 models, each in SS3 and in `sca` at the same random values.

    SS3=path/to/ss3 python -m benchmarks.differential [--models 1000] [--seed 1] [--jobs 2]

A model that fails is shrunk, and printed as `benchmarks.differential.record` takes it.
"""

import argparse
import os
import sys
from collections import Counter
from itertools import count, islice
from multiprocessing import get_context
from pathlib import Path

from benchmarks.differential.options import (
    SUPPORTED,
    drawn,
    pairs,
    possible_pairs,
)
from benchmarks.differential.trial import Trials, Verdict

_ROUND = 100


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare sca with SS3 on generated models.")
    add = parser.add_argument
    add("--models", type=int, default=1000, help="that SS3 answers")
    add("--seed", type=int, default=1)
    add("--density", type=float, default=0.06, help="the share of options that a model tries")
    add("--jobs", type=int, default=1)
    add("--compile-every", type=int, default=100, help="the others run on NumPy")
    add("--until", choices=[x.name.lower() for x in Verdict], default="agrees")
    add("--shrink", action=argparse.BooleanOptionalAction, default=True)
    given = parser.parse_args()
    until = Verdict[given.until.upper()]
    trials = Trials(Path(os.environ["SS3"]), until, given.compile_every, given.shrink)
    seeds, verdicts, met = count(given.seed * 10_000), Counter[Verdict](), set()
    in_a_row = longest = 0
    # JAX's caches grow with each model, so a worker is soon replaced.
    with get_context("spawn").Pool(given.jobs, maxtasksperchild=200) as pool:
        # Each round starts from the pairs that no model that agrees has had.
        while left := min(given.models - verdicts.total() + verdicts[Verdict.UNANSWERED], _ROUND):
            sets = drawn(f"{given.seed} {verdicts.total()}", given.density, possible_pairs() - met)
            for result in pool.imap(trials, zip(islice(seeds, left), sets, strict=False)):
                verdicts[result.verdict] += 1
                met.update(pairs(result.used))
                if result.verdict == Verdict.AGREES:
                    in_a_row, longest = in_a_row + 1, max(in_a_row + 1, longest)
                elif result.verdict != Verdict.UNANSWERED:
                    in_a_row = 0
            print(f"{verdicts.total()} tried", file=sys.stderr, flush=True)
    wanted = possible_pairs().intersection(pairs(SUPPORTED))
    print(", ".join(f"{verdict}: {number}" for verdict, number in verdicts.items()))
    print(f"{longest} in a row agree, of those that SS3 answers.")
    print(f"They had {len(wanted & met)} of the {len(wanted)} pairs of options that go together.")
    for pair in sorted(wanted - met):
        print("  not met:", "|".join(pair), file=sys.stderr)
    sys.exit(longest < given.models)


if __name__ == "__main__":
    main()
