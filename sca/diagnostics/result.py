"""What the diagnostics of one fit share."""

import pandas as pd

from sca.errors import InputError
from sca.model.stock import Model
from sca.results.fitting import Fit, fit


class Shown:
    """A result that prints as its `table`."""

    table: pd.DataFrame

    def __repr__(self) -> str:
        return f"{type(self).__name__}\n{self.table}"

    def _repr_html_(self) -> str:
        return str(self.table.to_html(max_rows=60))


def as_fit(given: Model | Fit, hessian: bool = True) -> Fit:
    """The fit that was given, or that of the model that was."""
    if isinstance(given, Model):
        return fit(given, hessian=hessian)
    if not isinstance(given, Fit):
        raise InputError(f"expected a stock model or its fit, not {type(given).__name__}")
    return given
