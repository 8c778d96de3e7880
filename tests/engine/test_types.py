"""What a type checker sees, inside the engine and from a user's script."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sca
from sca.engine.inputs.stock import Inputs

def misspelt(inputs: Inputs) -> object:
    return inputs.fisheries.solved_cacth

class Gamma(sca.Selectivity):
    peak: sca.Value

Gamma(peek=3.0)
sca.fit("model.toml")
"""


@pytest.mark.slow
def test_mypy_catches_a_misspelt_field_and_a_wrong_argument(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", script]
    said = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert '"FisheryInputs" has no attribute "solved_cacth"' in said.stdout
    assert 'Unexpected keyword argument "peek" for "Gamma"' in said.stdout
    assert 'to "fit" has incompatible type "str"; expected "Model"' in said.stdout
