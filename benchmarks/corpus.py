"""Public SS3 models, each in SS3 and in `sca` at its starting values.

    SS3=path/to/ss3 python -m benchmarks.corpus FOLDER [NAME ...]

corpus.csv says where each model is published, and FOLDER holds a folder of that name for each.
"""

import argparse
import csv
import math
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import sca
from benchmarks.agreement import StoppedError, at_its_values, differences, ss3_answer, without_crash
from benchmarks.peer import scratch_copy
from benchmarks.uncompiled import uncompiled
from sca.formats.ss3.answer import Answer, read_answer
from sca.inference.optimiser import at_values

AGREES, REFUSED, DIFFERS, NOT_RUN = "agrees", "refused by name", "differs", "SS3 does not run it"
TWO_MODELS = "agrees with what SS3 fits, and warns that SS3 reports another model"
_SECONDS = 100  # on some faults in its input, SS3 reads for ever


def kept_answer(model: Path, kept: Path, from_control: bool = False) -> Answer:
    """SS3's answer. It is run only if `kept` does not hold one, or its reason for stopping."""
    reason = kept / "stopped.txt"
    if not kept.exists():
        with scratch_copy(model, from_control=from_control) as scratch:
            try:
                ran = ss3_answer(Path(os.environ["SS3"]), scratch, _SECONDS)
                files = [ran.par, ran.report]
            except StoppedError as error:
                files = [scratch / reason.name]
                (scratch / reason.name).write_text(str(error))
            kept.mkdir(parents=True)
            for file in filter(None, files):
                shutil.copy(file, kept)
    answer = read_answer(kept)
    if reason.exists() or answer is None:
        raise StoppedError(reason.read_text())
    return without_crash(answer)


def verdict(model: Path, kept: Path, compiled: bool) -> tuple[str, str]:
    """One of the five outcomes, and what more there is to say."""
    try:
        try:
            answer = kept_answer(model, kept)
            sca.load(model)
        except StoppedError as error:
            if not re.search(r"error (reading parameters|on ss.par)", str(error)):
                raise
            answer = kept_answer(model, kept / "control", from_control=True)  # its .par is stale
        with warnings.catch_warnings(record=True, action="always") as said:
            fit = at_its_values(sca.load(model, answer.par))
    except StoppedError as error:
        return NOT_RUN, str(error)
    except sca.InputError as error:
        return REFUSED, str(error)
    found = [str(difference) for difference in differences(fit, answer, advice=False)]
    if compiled and not math.isfinite(at_values(fit.problem).max_gradient):
        return DIFFERS, "the gradient is not finite"
    if found and _reports_another(answer) and any("in its report" in str(x.message) for x in said):
        fitted = replace(answer, likelihood={}, derived={})
        if not any(differences(fit, fitted, advice=False)):
            return TWO_MODELS, "; ".join(found)
    return DIFFERS if found else AGREES, "; ".join(found)


def _reports_another(answer: Answer) -> bool:
    """Whether the report's objective is not the .par file's, to the six digits that it has."""
    return answer.total is not None and float(f"{answer.par_objective:.6g}") != answer.total


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare sca with SS3 on public models.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="by default, all of corpus.csv")
    parser.add_argument("--runs", type=Path, help="a folder to keep SS3's answers for next time")
    parser.add_argument("--compiled", action="store_true", help="and check that gradients exist")
    given = parser.parse_args()
    with Path(__file__).with_suffix(".csv").open() as file:
        names = given.names or [row["name"] for row in csv.DictReader(file)]
    counts = Counter(dict.fromkeys((AGREES, TWO_MODELS, REFUSED, DIFFERS, NOT_RUN), 0))
    warnings.simplefilter("ignore", sca.InputWarning)
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        if not given.compiled:
            stack.enter_context(uncompiled())
        for name in names:
            kept = (given.runs or Path(scratch)) / name
            outcome, more = verdict(given.folder / name, kept, given.compiled)
            counts[outcome] += 1
            print(f"{name}: {outcome}{more and ': '}{more}", flush=True)
    print(", ".join(f"{outcome}: {count}" for outcome, count in counts.items()))
    sys.exit(counts[DIFFERS] > 0)


if __name__ == "__main__":
    main()
