"""Every notebook, and every Python block of the manual, runs as it stands in an empty folder.

So do the `sca` commands of a shell block that follows `<!-- run -->`, in their turn.
"""

import ast
import json
import os
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import sca.cli
from tests import api_page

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


def test_the_reference_has_every_command():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    commands = {name.replace("_", "-") for names in sca.cli._COMMANDS.values() for name in names}
    assert commands - set(re.findall(r"`sca ([\w-]+)", reference)) == set()


def test_the_api_page_is_current():
    current = api_page.PAGE.read_text(encoding="utf-8") == api_page.page()
    assert current, "run `python -m tests.api_page`"


@pytest.mark.parametrize("package", api_page.PACKAGES)
def test_every_public_name_is_on_the_api_page_with_a_docstring_of_its_own(package):
    found = api_page.exports(package)
    assert set(found) == set(import_module(package).__all__) - {"life_history", "plots"}
    bare = [
        name
        for name, (_, node) in found.items()
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert bare == []


@pytest.mark.parametrize("name", ["equations.md", "architecture.md"])
def test_a_name_that_links_to_a_source_file_is_defined_there(name):
    text = (ROOT / "docs" / name).read_text(encoding="utf-8")
    links = re.findall(r"\[`(\w+)`\]\(\.\./([\w/]+\.py)\)", text)
    assert links

    def defined(path):
        body = ast.parse((ROOT / path).read_text(encoding="utf-8")).body
        return {x.name for x in body if isinstance(x, ast.FunctionDef | ast.ClassDef)}

    assert [(word, path) for word, path in links if word not in defined(path)] == []
