import pytest

from sca.advice import lowering


@pytest.fixture(autouse=True, scope="module")
def one_program():
    """Forecasts of every length here share a program."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lowering, "PADDING", 200)
        yield
