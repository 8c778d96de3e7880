import subprocess
import sys

import pandas as pd
import pytest

from sca import InputError
from sca.cli.options import parse_settings, print_table
from sca.plots import style


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "sca", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"jax", "numpy", "pandas", "matplotlib", "scipy"}


def test_settings_are_typed():
    words = ["a=1", "b = .5", "c=True", "d=river", "e=[1, 2]", "f={start=1}"]
    right = {"a": 1, "b": 0.5, "c": True, "d": "river", "e": [1, 2], "f": {"start": 1}}
    assert parse_settings(words) == right


@pytest.mark.parametrize("words", [["a"], ["a="], ["a=1", "a=2"], ["a=[1"]])
def test_bad_settings_are_refused(words):
    with pytest.raises(InputError):
        parse_settings(words)


def test_names_are_printed_as_typed(capsys):
    print_table(pd.DataFrame({"[red]x": ["[/b]:fish:"]}), "[bold]")
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("[red]x", "[/b]:fish:", "[bold]"))


def test_names_are_drawn_as_typed():
    ax = style.axis(style.offscreen(), title=r"$\nonsense$")
    ax.plot([0, 1], label=style.literal("_<b>=1+1$"))
    style.legend(ax)
    drawn = style.image(ax, "svg").decode()  # the title would not draw as mathematics
    assert "_&lt;b&gt;=1+1$" in drawn
