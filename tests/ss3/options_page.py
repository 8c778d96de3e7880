"""docs/ss3-options.md from the registry of options: python -m tests.ss3.options_page"""

import tempfile
import warnings
from collections import Counter
from pathlib import Path

from benchmarks.differential.options import name
from sca.formats.ss3.messages import Messages
from sca.formats.ss3.options import OPTIONS
from sca.formats.ss3.reader import translate
from tests.ss3.cases import CASES
from tests.ss3.record import GENERATED, unpack

ENOUGH = 3  # models for each option, since one can agree by chance
PAGE = Path(__file__).parents[2] / "docs" / "ss3-options.md"
HEAD = """\
# SS3 options

Every option of SS3 3.30.25 that [`sca` reads](ss3.md), with SS3's code where it has one.

| Status | Meaning |
|---|---|
| checked in 5 | It is supported, and the tests compare five different models that use it with SS3's own results. |
| refused | An error names it, with its file and line. |

The counts come from reading the tests' models. A code that is not listed is not one of SS3's, or
is one that SS3 3.30.25 no longer runs.
"""  # noqa: E501


def models_using():
    """For each option, how many of the tests' own models the reader meets it in."""
    counts = Counter()
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for case in CASES:
            CASES[case].write(Path(scratch, case))
        for file in GENERATED.glob("*.json"):
            unpack(file, Path(scratch, file.name))
        for folder in Path(scratch).iterdir():
            translate(folder, None, messages := Messages(), {})
            counts.update(name(*option) for option in messages.used)
    return counts


def page(counts):
    sections = [HEAD]
    for family, options in OPTIONS.items():
        lines = [
            f"## {family[0].upper()}{family[1:]}\n",
            "| Code | Option | Status |",
            "|---|---|---|",
        ]
        for code, option in options.items():
            status = f"checked in {counts[name(family, code)]}"
            status = f"refused: {option.refused}" if option.refused else status
            lines.append(f"| {code if isinstance(code, int) else ''} | {option.name} | {status} |")
        sections.append("\n".join(lines) + "\n")
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(models_using()), encoding="utf-8")
