"""Generated models, with the numbers that SS3 gave. Those with names once showed a fault."""

from itertools import product

import pytest

from benchmarks.differential.model import make_case
from benchmarks.differential.options import completed, expanded, joined
from benchmarks.differential.rules import TORN
from benchmarks.differential.trial import Verdict, compared
from tests.ss3.conftest import Folder
from tests.ss3.record import GENERATED, as_answer, unpack


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(GENERATED.glob("*.json")), ids=lambda file: file.stem)
def test_a_generated_model(file, tmp_path):
    result = compared(tmp_path, as_answer(unpack(file, tmp_path)))
    assert result.verdict == Verdict.AGREES, result.detail


@pytest.mark.parametrize(("rule", "words"), TORN.items(), ids=TORN.values())
def test_what_the_generator_leaves_out_as_ss3s_fault_gives_a_warning(rule, words, tmp_path):
    for together in product(*map(expanded, rule)):
        options = completed(frozenset().union(*(joined(frozenset(), [x]) for x in together)))
        folder = Folder(make_case(options, 1).write(tmp_path))
        folder.read()
        assert any(words in warning for warning in folder.warnings), together
