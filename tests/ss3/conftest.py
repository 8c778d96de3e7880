import json
import re
import warnings
from dataclasses import replace

import pytest

from sca.formats.ss3 import read_ss3
from sca.model.parameters import parameters
from tests.conftest import SHARED
from tests.ss3.cases import CASES
from tests.ss3.record import RECORDED, write_par
from tests.ss3.writer import Case

MODELS = sorted(path.name for path in (SHARED / "ss3" / "models").glob("*")) or ["absent"]


def estimated(model):
    """The labels of the parameters that are estimated."""
    labels = dict(model.ss3_labels[["name", "ss3_label"]].to_numpy().tolist())
    return {labels[name] for name, held in parameters(model) if getattr(held, "estimated", False)}


class Folder:
    """A folder of SS3 files that a test can spoil."""

    def __init__(self, path):
        self.path = path

    def edit(self, name, pattern, new):
        """Replace the first match, and return its line."""
        file = self.path / name
        text = file.read_text()
        match = re.search(pattern, text, flags=re.MULTILINE)
        file.write_text(text[: match.start()] + match.expand(new) + text[match.end() :])
        return text.count("\n", 0, match.start()) + 1

    def read(self, par=None, changes=None):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = read_ss3(self.path, par, changes)
        self.warnings = [str(warning.message) for warning in caught]
        return model


@pytest.fixture
def written(tmp_path):
    def write(case=None, **changes):
        return Folder(replace(CASES[case] if case else Case(), **changes).write(tmp_path / "model"))

    return write


@pytest.fixture
def recorded(written, tmp_path):
    """A case at SS3's estimates, and SS3's answers."""

    def load(name):
        answers = json.loads((RECORDED / f"{name}.json").read_text())
        return written(name).read(write_par(answers, tmp_path / "estimates.par")), answers

    return load
