"""The registry of options is true, and the manual's page is the registry."""

import pytest

from sca.formats.ss3.findings import Findings
from sca.formats.ss3.options import OPTIONS, Option
from sca.formats.ss3.reader import translate
from tests.ss3.cases import CASES
from tests.ss3.options_page import PAGE, page


def test_the_page_lists_the_registry():
    assert PAGE.read_text(encoding="utf-8") == page(), "run python -m tests.ss3.options_page"


@pytest.mark.filterwarnings("ignore::sca.errors.InputWarning")
def test_each_checked_option_is_in_a_model_that_is_compared_with_ss3(shared, tmp_path):
    findings = Findings()
    folders = [case.write(tmp_path / name) for name, case in CASES.items()]
    for folder in [*folders, *(shared / "ss3" / "models").iterdir()]:
        translate(folder, None, findings, {})
    checked = {
        (family, code)
        for family, options in OPTIONS.items()
        for code, option in options.items()
        if option.checked and not option.refused
    }
    assert checked - set(findings.used) == set()


def test_an_unchecked_option_warns(written, monkeypatch):
    monkeypatch.setitem(OPTIONS["growth"], 1, Option("von Bertalanffy", checked=False))
    folder = written()
    folder.read()
    (warning,) = folder.warnings
    assert "control.ss, line " in warning
    assert warning.endswith("growth 1 (von Bertalanffy) has not been checked against SS3")
