"""Selectivity, retention and discard mortality that no fleet has."""

import numpy as np

from sca.components.retention import RetentionCurve
from sca.components.selectivity import Logistic
from sca.engine.lowering import Structure
from sca.model.fleet import Fleet
from sca.model.selectivity import Mirror
from sca.model.stock import Model
from sca.numerics.trees import Array
from sca.results.unlikely.found import Found, number, percent
from sca.results.workings import Workings, fitted

_ANY_SELECTIVITY = ("biomass", "numbers")  # the other indices have no selectivity
_NONE = 0.003  # as the share that is selected
_FEW = 0.05  # the same for a logistic, whose midpoint then lies far beyond any fish


def unlikely(model: Model, structure: Structure, w: Workings) -> Found:
    layout = structure.layout
    caught = structure.inputs.fisheries.catch.amount.sum(1) > 0  # (year, fishery)
    for name, fleet in model.fleets.items():
        own = layout.fisheries_of(np.array([name]))[0] > 0
        fished = np.flatnonzero(caught[:, own].any(1))
        years = np.union1d(fished, _sampled(structure, name, fleet)).astype(int)
        if len(years):
            yield from _selectivity(model, structure, w, name, years)
        if len(fished) and isinstance(fleet.retention, RetentionCurve):
            yield from _retention(structure, w, name, fished, own)


def _sampled(structure: Structure, name: str, fleet: Fleet) -> np.ndarray:
    """The places of the years in which the fleet's fitted data rest on its selectivity."""
    years = [
        table.rows["year"][(table.rows["fleet"] == name) & (table.weight > 0)]
        for table in structure.tables.values()
        if table.name != "index" or fleet.index.measures in _ANY_SELECTIVITY
    ]
    return np.concatenate([[], *(x - structure.layout.first_year for x in years)])


def _selectivity(
    model: Model, structure: Structure, w: Workings, name: str, years: np.ndarray
) -> Found:
    layout, fleet = structure.layout, model.fleets[name]
    curves = {  # (year, sex, length bin or age)
        axis: w.selectivity.of(axis).selected[rows.selected[name][years]]
        for axis, rows in structure.selectivity.items()
    }
    sex = [layout.sexes.index(group.sex) for group in layout.groups]
    at_age = {"length": np.einsum("ygl,gal->yga", curves["length"][:, sex], w.key)}
    at_age["age"] = curves["age"][:, sex]
    reach = {
        "length": f"It goes by length, and fish reach {number(w.length[0, 0, :, -1].max())} cm.",
        "age": f"It goes by age, and fish reach age {model.max_age}.",
    }
    for axis, curve in curves.items():
        path, form = f"fleets.{name}.{axis}_selectivity", getattr(fleet, f"{axis}_selectivity")
        if form is None or isinstance(form, Mirror):
            continue
        most = at_age[axis].max((1, 2))
        if most.min() < _NONE:
            when = f" in {layout.years[years[most.argmin()]]}" * bool(most.max() >= _NONE)
            yield path, f"at most {percent(most.min())} of any age is selected{when}. {reach[axis]}"
        if curve.min() < -0.01 or np.median(most) > 20:
            extreme = curve.min() if curve.min() < -0.01 else curve.max()
            yield path, f"selectivity reaches {number(extreme)}. It is a share, from 0 to 1."
        if isinstance(form, Logistic):
            yield from ((path, cause) for cause in _logistic(fleet, axis, curve, reach[axis]))
            if form.scale == 1 and most.max() < _FEW:
                yield path, f"at most {percent(most.max())} of any age is selected. {reach[axis]}"


def _logistic(fleet: Fleet, axis: str, curve: Array, reach: str) -> list[str]:
    """A survey of recruits may have a logistic that falls."""
    first, last = curve[..., min(1, curve.shape[-1] - 1)].max(), curve[..., -1].max()
    if fleet.fishes and last < first / 10:
        return ["selectivity falls from the smallest fish on. Has its width the right sign?"]
    if axis == "length" and curve[..., 0].min() > 0.9 * last > 0:
        return [f"the curve is flat, so even the smallest fish are fully selected. {reach}"]
    return []


def _retention(
    structure: Structure, w: Workings, name: str, years: np.ndarray, own: np.ndarray
) -> Found:
    path = f"fleets.{name}.retention"
    rows = np.minimum(years, len(w.retained) - 1)
    kept, selected = (fitted(structure, x)[rows][:, own].max(1) for x in (w.retained, w.selected))
    if (share := kept / selected).max() < 0.01:
        yield path, f"at most {percent(share.max())} of any age is kept, though there is a catch."
    for axis, rows in structure.selectivity.items():
        used = rows.retention[name][years]
        dead, retained = w.selectivity.of(axis).dead[used], w.selectivity.of(axis).retained[used]
        if (dying := np.where(retained < 0.9, (dead - retained) / (1 - retained), 0.5)).size:
            extreme = dying.flat[np.abs(dying - 0.5).argmax()]
            if not -0.01 < extreme < 1.01:
                said = f"the share of discards that die is {number(extreme)}"
                yield f"{path}.discard_mortality", f"{said}. It runs from 0 to 1."
