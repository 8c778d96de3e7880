import warnings

import numpy as np
import pandas as pd
import pytest

from sca import InputWarning
from sca import life_history as lh


@pytest.fixture(autouse=True)
def _quiet():
    """Tests read a result's own warnings. A user must never see one of NumPy's."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def paddlefish(shared):
    return shared / "paddlefish"


@pytest.fixture
def classic(shared):
    return lambda name: pd.read_csv(shared / "classic" / f"{name}.csv")


@pytest.fixture
def random():
    return np.random.default_rng(2014)


@pytest.fixture
def stock():
    female = lh.Sex(
        lh.Growth(1100, 0.2, -0.5, cv=0.06, unit="mm"),
        lh.PowerLaw(7e-9, 3.1, unit="mm", gives="kg"),
        lh.Logistic(900, 0.03, unit="mm"),
    )
    return lh.Stock(female, m=0.15, max_age=30)
