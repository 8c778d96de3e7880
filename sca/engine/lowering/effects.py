"""Lowering of random effects."""

from dataclasses import replace

import numpy as np

from sca.components.parameter import block_years
from sca.components.processes import Process
from sca.engine.inputs.parameters import EffectInputs
from sca.engine.lowering.slots import Slots
from sca.engine.shape import Part
from sca.model.effects import DeviationSet
from sca.model.recruitment import RecruitmentDeviations


def with_free(effects: EffectInputs, free: np.ndarray) -> EffectInputs:
    """The same, knowing which parameters are estimated."""
    regime_free = np.array(1.0 * free[effects.regime].any())
    return replace(effects, free=1.0 * free[effects.index], regime_free=regime_free)


def random_effects(
    slots: Slots, process: DeviationSet
) -> tuple[Part[Process] | None, EffectInputs]:
    def slot(path: str | None) -> np.ndarray:
        return np.array(slots.zero if path is None else slots.single(path))

    # Other deviations are standard, and their SD scales them where they take effect.
    of_recruits = isinstance(process.part, RecruitmentDeviations)
    index = np.array([[slots.index[name] for name in row] for row in process.cells]).T
    walk = getattr(process.part, "random_walk", False)
    # No observation sees a forecast's recruits, so only a correlation ties them to the rest.
    future = np.array(next(iter(process.series.values())).years) > slots.model.years[1]
    own, paths = slots.own_process(next(iter(process.series.values())), process.path)
    return own, EffectInputs(
        index=index,
        free=np.ones(index.shape),
        regime_free=np.zeros(()),
        process=slots.singles(paths),
        apart=index[0, future & (of_recruits and not (walk or own or process.correlations))],
        sd=slot(process.sds[0]) if of_recruits else np.array(slots.one),
        year_correlation=slot(process.year_correlation),
        bin_correlation=slot(process.bin_correlation),
        walk=np.array(walk, float),
        variances=slots.reached_by([*process.variances, *paths]),
        regime=slots.reached_by(_initial_regime(slots) if of_recruits else ()),
    )


def _initial_regime(slots: Slots) -> list[str]:
    """The parameters that set the regime of the year before the first, where that is penalised."""
    path, model = slots.source("recruitment.regime"), slots.model
    blocks = getattr(slots.listed[path], "blocks", {})
    if not model.likelihood.weights.get("initial_regime", 1):
        return []
    spans = {key: block_years(key) for key in blocks}
    return [f"{path}.blocks.{key}" for key, (a, b) in spans.items() if a < model.years[0] <= b + 1]
