"""Each supported option is compared with SS3, and the manual's page says how often."""

import pytest

from benchmarks.differential.options import SUPPORTED
from tests.ss3.options_page import ENOUGH, PAGE, models_using, page


@pytest.fixture(scope="module")
def counts():
    return models_using()


def test_the_page_lists_the_registry(counts):
    assert PAGE.read_text(encoding="utf-8") == page(counts), "run python -m tests.ss3.options_page"


def test_each_supported_option_is_in_several_models(counts):
    assert [option for option in SUPPORTED if counts[option] < ENOUGH] == []
