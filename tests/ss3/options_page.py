"""docs/ss3-options.md from the registry of options: python -m tests.ss3.options_page"""

from pathlib import Path

from sca.formats.ss3.options import OPTIONS

PAGE = Path(__file__).parents[2] / "docs" / "ss3-options.md"
HEAD = """\
# SS3 options

Every option of SS3 3.30.25 that [`sca` reads](ss3.md), with SS3's code where it has one.

| Status | Meaning |
|---|---|
| checked | Supported. A test compares a model that uses it with SS3's own results. |
| unchecked | Supported, but not compared with SS3. Using it gives a warning. |
| refused | An error names it, with its file and line. |

A code that is not listed is not one of SS3's, or is one that SS3 3.30.25 no longer runs.
"""


def page():
    sections = [HEAD]
    for family, options in OPTIONS.items():
        lines = [
            f"## {family[0].upper()}{family[1:]}\n",
            "| Code | Option | Status |",
            "|---|---|---|",
        ]
        for code, option in options.items():
            status = "checked" if option.checked else "unchecked"
            status = f"refused: {option.refused}" if option.refused else status
            lines.append(f"| {code if isinstance(code, int) else ''} | {option.name} | {status} |")
        sections.append("\n".join(lines) + "\n")
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
