"""Sensitivities: refits with other values, or of other models, set side by side."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from numbers import Real
from os import PathLike
from typing import Any

import pandas as pd

from sca.advice.scenario import timing_place
from sca.diagnostics.batch import BackendChoice, Batch, Folder, fit_runs, runs_for_ss3, unchanged
from sca.diagnostics.catch_advice import advised_year
from sca.diagnostics.comparisons import PARAMETER, SERIES, side_by_side
from sca.diagnostics.result import Axes
from sca.diagnostics.run_summary import Compared, StatusOptions
from sca.diagnostics.stock import StockSubject
from sca.diagnostics.subject import Refittable, Subject, as_subject, fingerprint
from sca.errors import InputError
from sca.formats.results import Content
from sca.formats.toml import read_toml
from sca.inference.batch.runs import Run

MAX_RUNS = 1000
_OFFERED = 4  # runs on either side, in the order of their names, that try a run's optimum
_BOOKKEEPING = ["max_gradient", "second_objective", "evaluations", "failure", "notes"]


class Sensitivity(Batch):
    """A fit for each scenario."""

    @property
    def table(self) -> pd.DataFrame:
        """The runs side by side as in `sca.compare`, then the status in each one's last year."""
        runs = self.runs.set_index("run")
        year = int(min(runs.get("last_data_year", pd.Series()).dropna(), default=0))
        common = side_by_side(self.runs, self.timeseries, self.components, year, self.estimates)
        hidden = [*self.varied, *self.components, *_BOOKKEEPING, *common.index]
        hidden += [name for name in runs if name.startswith((PARAMETER, "advice_"))]
        rest = runs.drop(columns=hidden, errors="ignore").dropna(axis=1, how="all").astype(object)
        return pd.concat([common, rest.T]).rename_axis(index="result", columns=None)

    def _files(self) -> dict[str, Content]:
        from sca.plots.style import image, offscreen

        drawn = (name for name in SERIES if name in self.timeseries)
        figures = {f"{name}.png": image(self.plot(name, offscreen())) for name in drawn}
        return super()._files() | {"table.csv": self.table} | figures

    def plot(self, series: str = "ssb", ax: "Axes | None" = None) -> "Axes":
        """Each run's "ssb", "depletion", "f" or "recruits", with its 95% interval."""
        from sca.plots.batches import sensitivity

        return sensitivity(self, series, ax)

    def _shown(self) -> pd.DataFrame:
        return self.table


def sensitivity(
    model: Refittable,
    scenarios: Mapping[str, Mapping[str, object] | Refittable] | str | PathLike[str],
    *,
    spr: float | Iterable[float] = (),
    generation_time: float | None = None,
    maturity_at: str = "spawning",
    hessian: bool = True,
    backend: BackendChoice = None,
    workers: int | None = None,
    out: Folder = None,
    ss3_output: bool = False,
) -> Sensitivity:
    """Refit a model under each of several scenarios.

    The result has the `runs`, a `table` that sets them side by side, and `plot()`.

    Args:
        model: a model or its fit.
        scenarios: by each run's name, the values to set, or a whole other model. An empty dict is
            the base model. It may also be a TOML file with a table for each run.
        spr, generation_time, maturity_at: as in `Fit.status`.
        hessian: whether to work out standard errors. Without them the runs are quicker.
        backend, workers, out, ss3_output: as in `profile`.
    """
    status = _status_options(spr, generation_time, maturity_at)
    subject, known = as_subject(model)
    if not isinstance(scenarios, Mapping):
        scenarios = read_scenarios(scenarios, subject)
    if not 1 <= len(scenarios) <= MAX_RUNS:
        raise InputError(f"there must be from 1 to {MAX_RUNS} scenarios, not {len(scenarios)}")

    cases, settings, errors = {}, [], []
    for name, scenario in scenarios.items():
        try:
            if not isinstance(name, str) or not name.strip():
                raise InputError("its name must be text, and not blank")
            if isinstance(scenario, Mapping):
                cases[name], changes = subject.set(scenario), dict(scenario)
            else:
                cases[name], changes = as_subject(scenario)[0], {}
            settings.append(changes)
        except InputError as error:
            errors.append(InputError(f"scenario {name!r}: {error}"))
    InputError.raise_all(errors)

    stocks = {name: x.model for name, x in cases.items() if isinstance(x, StockSubject)}
    compared = Compared(status, max(map(advised_year, stocks.values()), default=0), hessian)
    cases |= {name: StockSubject(stock, compared, len(cases)) for name, stock in stocks.items()}
    if isinstance(subject, StockSubject):
        own_year = compared._replace(advice_year=advised_year(subject.model))
        subject = StockSubject(subject.model, own_year, len(cases))
    order = sorted(cases)
    runs = []
    for name, case in cases.items():
        place = order.index(name)
        near = order[max(place - _OFFERED, 0) : place] + order[place + 1 : place + 1 + _OFFERED]
        runs.append(Run(name, partial(unchanged, case), neighbours=tuple(near), cold=True))
    detail = compared, [fingerprint(case) for case in cases.values()]
    for_ss3 = runs_for_ss3(runs, ss3_output, out)
    result = fit_runs(
        Sensitivity, "Sensitivities", subject, known, runs, backend, workers, out, detail, settings
    )
    return result._finish(out, for_ss3)


def _status_options(
    spr: float | Iterable[float], generation_time: float | None, maturity_at: str
) -> StatusOptions:
    """Checked now, or every run would fail on them after its fit."""
    shares = list(spr) if isinstance(spr, Iterable) else [spr]
    limits = [("spr", share, 1) for share in shares]
    limits += [] if generation_time is None else [("generation_time", generation_time, 1000)]
    for name, value, most in limits:
        if not isinstance(value, Real) or not 0 < float(value) < most:
            raise InputError(f"{name} must be between 0 and {most}, not {value!r}")
    timing_place(maturity_at)
    return StatusOptions(shares, generation_time, maturity_at)


def read_scenarios(path: object, subject: Subject) -> dict[str, dict[str, Any]]:
    """The tables of a TOML file. Errors name the line, and all are listed at once."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"scenarios must be a dict or a TOML file, not {type(path).__name__}")
    file = read_toml(path)
    if not 1 <= len(file.data) <= MAX_RUNS:
        cause = f"there must be from 1 to {MAX_RUNS} [tables], one a run, not {len(file.data)}"
        raise InputError(cause, path)
    scenarios, errors = {}, []
    for name, table in file.data.items():
        if not isinstance(table, dict):
            errors.append(file.error([name], f"{name!r} is not a run: give each its own [table]"))
            continue
        entries = list(_entries(table))
        scenarios[name] = {".".join(key): value for key, value in entries}
        try:
            if len(scenarios[name]) < len(entries):
                raise InputError("it sets the same name twice")
            subject.set(scenarios[name])
        except InputError as error:
            key = next((key for key, value in entries if _refuses(subject, key, value)), ())
            errors.append(file.error([name, *key], f"in [{name}], {error}"))
    InputError.raise_all(errors)
    return scenarios


def _entries(table: dict[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """TOML reads a dotted name as nested tables. This undoes that."""
    for key, value in table.items():
        if isinstance(value, dict) and value and not {"start", "value", "kind"} & {*value}:
            yield from (((key, *inner), item) for inner, item in _entries(value))
        else:
            yield (key,), value


def _refuses(subject: Subject, key: tuple[str, ...], value: Any) -> bool:
    try:
        subject.set({".".join(key): value})
    except InputError:
        return True
    return False
