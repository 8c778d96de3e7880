"""Keep generated models, with SS3's numbers, as tests.

    SS3=path/to/ss3 python -m benchmarks.differential.record NAME SEED 'OPTION|OPTION|...'
    SS3=path/to/ss3 python -m benchmarks.differential.record

The first keeps one model, such as a shrunk failure. The second adds models until each supported
option is in enough tests.
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.differential.model import run_in_ss3
from benchmarks.differential.options import SUPPORTED, Options, drawn, named, unusual
from benchmarks.differential.trial import Verdict, trial
from tests.ss3.options_page import ENOUGH, models_using
from tests.ss3.record import GENERATED, as_record, save

_SEED, _DENSITY = "cover", 0.15


def record(executable: Path, name: str, options: Options, seed: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        answer = run_in_ss3(executable, options, seed, Path(scratch))
        files = {file.name: file.read_text() for file in sorted(Path(scratch).glob("*.ss"))}
        made = {"seed": seed, "options": unusual(options)}
        save(made | as_record(answer) | files, GENERATED / f"{name}.json")


def cover(executable: Path) -> None:
    counts = models_using()
    for seed, options in enumerate(drawn(_SEED, _DENSITY)):
        if not (wanted := {option for option in SUPPORTED if counts[option] < ENOUGH}):
            return
        name = f"mixed_{seed}"
        if len(wanted & options) >= len(wanted) / 6 and not any(GENERATED.glob(f"{name}.*")):
            result = trial(executable, options, seed)
            if result.verdict == Verdict.AGREES and wanted & result.used:
                record(executable, name, options, seed)
                counts.update(result.used)


if __name__ == "__main__":
    if sys.argv[1:]:
        name, seed, listed = sys.argv[1:]
        record(Path(os.environ["SS3"]), name, named(listed), int(seed))
    else:
        cover(Path(os.environ["SS3"]))
