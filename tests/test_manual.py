"""Every notebook, and every Python block of the manual, runs as it stands in an empty folder.

So do the `sca` commands of a shell block that follows `<!-- run -->`, in their turn.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import sca
import sca.cli

ROOT = Path(__file__).parents[1]
_BLOCK = re.compile(
    r"^(?:<!-- (run|not run) -->\n)?```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL
)


def code_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    return "\n".join(
        code if language == "python" else "\n".join(map(as_python, code.splitlines()))
        for mark, language, code in _BLOCK.findall(text)
        if mark == "run" or (language == "python" and not mark)
    )


def as_python(command):
    words = [sys.executable, "-m", *shlex.split(command, comments=True)]
    return f"import subprocess; subprocess.run({words!r}, check=True)"


PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(filter(code_of, PAGES)), ids=lambda page: page.name)
def test_the_code_runs(page, tmp_path):
    (script := tmp_path / "page.py").write_text(code_of(page), encoding="utf-8")
    (folder := tmp_path / "empty").mkdir()
    run = subprocess.run(
        [sys.executable, script],
        cwd=folder,
        env={**os.environ, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert run.returncode == 0, run.stderr[-3000:]


def test_links_lead_somewhere():
    broken = [
        (page.name, target)
        for page in PAGES
        for target in re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", page.read_text(encoding="utf-8"))
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_the_reference_has_every_command_and_public_name():
    reference = set(
        re.findall(r"[\w-]+", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8"))
    )
    commands = [name.replace("_", "-") for names in sca.cli._COMMANDS.values() for name in names]
    parts = ("sca.model.", "sca.components.", "typing")
    names = [
        x for x in sca.__all__ if not getattr(getattr(sca, x), "__module__", "").startswith(parts)
    ]
    wanted = [*commands, *names, *sca.plots.__all__, *sca.life_history.__all__]
    assert [name for name in wanted if name not in reference] == []
