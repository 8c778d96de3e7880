"""Generated models, with the numbers that SS3 gave. Those with names once showed a fault."""

import pytest

from benchmarks.differential.trial import Verdict, compared
from tests.ss3.record import GENERATED, as_answer, unpack


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(GENERATED.glob("*.json")), ids=lambda file: file.stem)
def test_a_generated_model(file, tmp_path):
    result = compared(tmp_path, as_answer(unpack(file, tmp_path)))
    assert result.verdict == Verdict.AGREES, result.detail
