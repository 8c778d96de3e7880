"""The control file down to the end of what SS3 calls its mortality and growth parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sca.formats.ss3.biology import BiologyReader
from sca.formats.ss3.control import Control
from sca.formats.ss3.faults.biology import note_stale_biology
from sca.formats.ss3.lines import ParmLine
from sca.formats.ss3.observations import named
from sca.formats.ss3.structure import StockStructure, read_structure
from sca.model.data import AgeingError, AgeingErrorCurve


@dataclass(frozen=True, kw_only=True)
class MortalityGrowth:
    """Fields of the native model, by the part that they belong to."""

    structure: StockStructure
    changing_weights: bool  # at age
    model: dict[str, Any]
    recruitment: dict[str, Any]
    fleets: list[dict[str, Any]]
    ageing_errors: dict[str, AgeingError | AgeingErrorCurve]


def read_mortality_growth(control: Control) -> MortalityGrowth:
    dims = control.dims
    structure = read_structure(control)
    control.read_blocks()
    biology = BiologyReader(control, structure)
    biology.read_options()
    biology.read_lines()
    sex_change = biology.read_sex_change()
    settlements = structure.read_settlements()
    cohort = control.line("CohortGrowDev")
    if cohort.initial == 0 or cohort.low == cohort.high:
        cohort.reset([0.1, 10, 1, 1, 1, 0, -1])
    movement_lines = structure.read_movement_lines()
    platoons = structure.read_platoons()
    ageing = control.data.ageing_errors
    by_curve = ageing.where((np.arange(len(ageing.lines)) % 2 == 1) & (ageing.values[:, 0] < 0))
    if len(by_curve.lines) > 1:
        raise by_curve.place(1).error("only one ageing error can come from parameters")
    curve = [control.line(f"AgeKeyParm{i + 1}") for i in range(7 * len(by_curve.lines))]
    fleets: list[dict[str, Any]] = [{} for _ in dims.fleets]
    for fleet, fields in zip(dims.fleets, fleets, strict=True):
        if fleet.has_multiplier:
            control.messages.use("structure", "catch multiplier", fleet.place)
            fields["catch_multiplier"] = control.line(f"Catch_Mult:_{fleet.number}_{fleet.label}")
    fractions = [control.line(f"FracFemale_GP_{i + 1}") for i in range(structure.pattern_count)]
    predators = [fleet for fleet in dims.fleets if fleet.role == "predator"]
    seasons = range(1, len(dims.seasons) + 1) if len(dims.seasons) > 1 else ()
    for i, fleet in enumerate(predators, 1):
        fleets[fleet.number - 1] = {
            "predation": control.line(f"M2_pred{i}"),
            "seasonal_predation": tuple(control.line(f"M2_pred{i}_s{s}") for s in seasons),
        }
    control.read_changes(list(control.lines), switch=1)
    biology.read_seasonal_lines()
    control.take_values("MGparm")

    _reset_multipliers(control, [fields for fields in fleets if "catch_multiplier" in fields])
    if cohort.varies:
        control.messages.use("structure", "cohort growth", cohort.place)
    note_stale_biology(biology, cohort, len(structure.timings), bool(predators))
    changes = biology.changes_growth(cohort) or biology.changes_condition
    recruitment: dict[str, Any] = {"settlements": settlements, "fraction_female": fractions[0]}
    unequal = len({line.value for line in fractions}) > 1
    if len(fractions) > 1 and (dims.sexes == 2 or unequal):
        by_pattern = {structure.pattern(i): line for i, line in enumerate(fractions[1:], 2)}
        recruitment["fraction_female_by_pattern"] = by_pattern
    if unequal and dims.sexes == 1:
        control.messages.use("structure", "one-sex fractions", fractions[0].place)
    return MortalityGrowth(
        structure=structure,
        changing_weights=structure.empirical_weights or changes,
        model={
            "biology": biology.build(cohort if cohort.varies else 1.0),
            "plus_group": biology.plus_group,
            "movement": structure.movement(movement_lines),
            "platoons": platoons,
            "sex_change": sex_change,
        },
        recruitment=recruitment,
        fleets=fleets,
        ageing_errors=_ageing_errors(control, curve),
    )


def _reset_multipliers(control: Control, fleets: list[dict[str, Any]]) -> None:
    """In years when no catch multiplier changes, SS3 gives each its value in the first year."""
    first, last = control.dims.first_year, control.dims.last_year
    spans = [span for fields in fleets for span in fields["catch_multiplier"].spans]
    stale = set(range(first + 1, last + 1)).difference(*(range(a, b + 2) for a, b in spans))
    for fields in fleets if stale else ():
        line = fields["catch_multiplier"]
        persists = "deviations" in line.extras and line.extras["deviations"].series.persist
        if persists or any(start <= first <= end for start, end in line.spans):
            control.messages.use("structure", "stale multiplier", line.place)
            text = "as in SS3, the catch multiplier of the first year returns when changes stop"
            control.messages.note(text, line.place)
            fields["multiplier_resets"] = tuple(sorted(stale))


def _ageing_errors(control: Control, curve: list[ParmLine]) -> dict[str, Any]:
    errors: dict[str, Any] = {}
    middles = np.arange(control.dims.max_age + 1) + 0.5
    pairs = control.data.ageing_errors.values.reshape(-1, 2, len(middles))
    for number, (mean, sd) in enumerate(pairs, 1):
        mean = np.where(mean <= -1, middles, mean)
        errors[named("key", number)] = (
            _ageing_curve(control, curve)
            if sd[0] < 0
            else AgeingError(
                sd=tuple(sd.tolist()), mean=() if (mean == middles).all() else tuple(mean.tolist())
            )
        )
    return errors


def _ageing_curve(control: Control, lines: list[ParmLine]) -> AgeingErrorCurve:
    first, bias_young, bias_old, bias_curvature, sd_young, sd_old, sd_curvature = lines
    control.messages.use("data", "ageing curve", first.place)
    return AgeingErrorCurve(
        first_age=first.option(first.value),
        bias_young=bias_young,
        bias_old=bias_old,
        sd_young=sd_young,
        sd_old=sd_old,
        bias_curvature=bias_curvature if bias_curvature.value else bias_curvature.option(None),
        sd_curvature=sd_curvature if sd_curvature.value else sd_curvature.option(None),
    )
