from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The reference data, which lie beside the checkout and are not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("the reference data are not in ../shared")
    return SHARED
