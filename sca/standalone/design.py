"""A formula and a table, turned into the design matrix of a linear model."""

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, model_matrix
from formulaic.parser.types import Factor, Term

from sca.errors import InputError, suggest
from sca.formats.cells import is_number
from sca.formats.tables import refuse_rows

MAX_CELLS = 200_000_000  # of a design matrix
MAX_COLUMNS = 3_000

_FUNCTIONS = ("C", "I", "bs", "center", "cr", "exp", "log", "log10", "poly", "scale", "sqrt")
_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.keyword, ast.Load)


@dataclass(frozen=True)
class Terms:
    """A formula's response and terms. A term is the variables that interact in it."""

    formula: str
    response: str
    terms: tuple[tuple[str, ...], ...]
    columns: dict[str, tuple[str, ...]]  # those of the table that each variable reads


def parse(formula: str) -> Terms:
    """Read a formula such as `catch ~ year * C(month) + log(flow)`."""
    try:
        parsed: Any = Formula(formula)
        (response,), terms = parsed.lhs, [term.factors for term in parsed.rhs]
    except Exception:  # the parser raises its own errors, and Python's too
        raise InputError(
            f"{formula!r} is not a formula such as 'catch ~ year + C(month)'"
        ) from None
    if len(response.factors) != 1 or response.factors[0].eval_method.value != "lookup":
        raise InputError(f"the left side of {formula!r} must be the column of catches")
    columns = {
        factor.expr: (factor.expr,) if factor.eval_method.value == "lookup" else _reads(factor.expr)
        for term in terms
        for factor in term
        if factor.expr != "1"
    }
    names = tuple(tuple(factor.expr for factor in term) for term in terms)
    return Terms(formula, response.factors[0].expr, names, columns)


def _reads(variable: str) -> tuple[str, ...]:
    """The columns in a variable. It will be run as Python, so it may hold only arithmetic."""
    try:
        nodes = list(ast.walk(ast.parse(variable, mode="eval").body))
    except SyntaxError:
        raise InputError(f"cannot read {variable!r}; write _ for a space in a name") from None
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    for function in map(ast.unparse, called):
        if function not in _FUNCTIONS:
            raise InputError(
                f"a formula has no function {function!r}{suggest(function, _FUNCTIONS)}"
            )
    names = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]
    allowed = (ast.Name, ast.Call, ast.Constant, *_ARITHMETIC)
    if not names or not all(isinstance(node, allowed) for node in nodes):
        raise InputError(f"{variable!r} is not a column, or arithmetic on columns")
    return tuple(dict.fromkeys(names))


class DesignMatrix:
    """The design matrix, without the columns that repeat what earlier ones say.

    A variable is a category if it is text, is in `categories`, or is written `C(name)`. Its first
    level in alphabetical order is the baseline.
    """

    def __init__(self, terms: Terms, table: pd.DataFrame, categories: Collection[str]) -> None:
        self.categories: dict[str, pd.Categorical] = {}
        self.numbers: dict[str, np.ndarray] = {}
        self._column: dict[str, str] = {}  # of each category's variable
        for variable, (column, *_) in terms.columns.items():
            plain = variable == column and (column in categories or table[column].dtype == object)
            if plain or variable == f"C({column})":
                self.categories[column] = pd.Categorical(table[column], _levels(table[column]))
                self._column[variable] = column
            else:
                self.numbers[variable] = _evaluate(variable, terms.columns[variable], table)
        self.unmarked = [c for v, c in self._column.items() if v == c and c not in categories]
        self._formula = Formula([self._term(term) for term in terms.terms])
        self._refuse_if_large(terms, len(table))
        full = self._build(self.categories, self.numbers, len(table))
        self._kept = _independent(full.to_numpy(float))
        self.names = list(full.columns[self._kept])
        self.aliased = list(full.columns[~self._kept])
        self.matrix = full.to_numpy(float)[:, self._kept]
        # How each aliased column follows from the others, in the rows that were observed.
        self._aliases = np.linalg.lstsq(self.matrix, full.to_numpy(float)[:, ~self._kept])[0]

    def at_means(self, cells: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Rows for these levels with each number at its mean, and how far each is extrapolated.

        The second is zero where the prediction would be the same whichever columns were dropped.
        """
        levels = {n: pd.Categorical(cells[n], c.categories) for n, c in self.categories.items()}
        means = {
            name: np.repeat(x.mean(axis=0, keepdims=True), len(cells), axis=0)
            for name, x in self.numbers.items()
        }
        full = self._build(levels, means, len(cells)).to_numpy(float)
        return full[:, self._kept], full[:, ~self._kept] - full[:, self._kept] @ self._aliases

    def _term(self, variables: tuple[str, ...]) -> Term:
        return Term(
            Factor(self._column.get(name, name), eval_method="literal" if name == "1" else "lookup")
            for name in variables
        )

    def _build(self, levels: Mapping[str, Any], numbers: Mapping[str, Any], rows: int) -> Any:
        return model_matrix(self._formula, pd.DataFrame(levels, index=range(rows)), context=numbers)

    def _refuse_if_large(self, terms: Terms, rows: int) -> None:
        widths = {v: len(self.categories[c].categories) for v, c in self._column.items()}
        width = sum(np.prod([float(widths.get(v, 1)) for v in term]) for term in terms.terms)
        if width > MAX_COLUMNS or width * rows > MAX_CELLS:
            raise InputError(
                f"{terms.formula!r} has about {width:,.0f} coefficients for {rows:,} rows; the "
                f"limits are {MAX_COLUMNS:,} coefficients and {MAX_CELLS:,} for the product"
            )


def _levels(column: pd.Series) -> list[Any]:
    return sorted(column.unique(), key=str.casefold if column.dtype == object else None)


def _evaluate(variable: str, columns: tuple[str, ...], table: pd.DataFrame) -> np.ndarray:
    texts = (table[column] for column in columns if table[column].dtype == object)
    if "C(" in variable or not all(text.map(is_number).all() for text in texts):
        raise InputError(f"{variable!r} needs numbers; write a category as C({columns[0]})")
    factor = Factor(variable, eval_method="lookup" if variable in columns else "python")
    try:
        with np.errstate(all="ignore"):
            values = model_matrix(
                Formula([Term([factor])]),
                table[list(columns)].astype(float).reset_index(drop=True),
                context={"sqrt": np.sqrt},
                na_action="ignore",
            ).to_numpy(float)
    except Exception as error:  # whatever the function that the user named may raise
        raise InputError(f"{variable!r} cannot be worked out: {error}") from None
    refuse_rows(table, ~np.isfinite(values).all(axis=1), f"{variable} is not a finite number")
    return np.asarray(values[:, 0] if values.shape[1] == 1 else values)


def _independent(matrix: np.ndarray) -> np.ndarray:
    """Which columns add something to those on their left."""
    square: Any = np.linalg.qr(matrix, mode="r")  # has the same dependence, in fewer rows
    basis = np.zeros((len(square), 0))
    kept = np.zeros(matrix.shape[1], bool)
    for number, column in enumerate(square.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > 1e-7 * np.linalg.norm(column):
            kept[number] = True
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return kept
