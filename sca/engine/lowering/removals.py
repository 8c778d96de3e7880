"""Lowering of the catches that are removed at their observed lengths."""

import numpy as np

from sca.engine.inputs.biology import LengthBins
from sca.engine.inputs.fleets import FisheryInputs, MeasuredInputs
from sca.engine.lowering.samples import bin_of, columns, take
from sca.model.layout import Layout


def measured(layout: Layout, fisheries: FisheryInputs, bins: LengthBins) -> MeasuredInputs | None:
    model, edges = layout.model, layout.length_classes
    own = [k for k, x in enumerate(layout.fisheries) if model.fleets[x.fleet].measured_years]
    if not own:
        return None
    rows = columns(layout, "lengths")
    rows = take(rows, rows["pool"] == "")
    sample = np.zeros(len(rows["year"]), int)
    for i, sex in enumerate(layout.sexes if len(layout.sexes) > 1 else (), 1):
        sample[rows["sex"] == sex] = i
    length = bin_of(edges, rows["length"])
    year, season = rows["year"] - layout.first_year, layout.when(rows["month"])[0]

    catch, years = fisheries.solved_catch[..., own], layout.years[: layout.fitted_years]
    counts = np.zeros((*catch.shape, len(layout.sexes) + 1, len(edges)))
    wanted = catch > 0
    for i, (fleet, sex) in enumerate(layout.fisheries[k] for k in own):
        mine = (rows["fleet"] == fleet) & ((rows["sex"] == sex) | (sample == 0) | (sex == "both"))
        np.add.at(counts[:, :, i], (year, season, sample, length), rows["count"] * mine)
        first, last = model.fleets[fleet].measured_years or (0, 0)
        wanted[..., i] &= ((years >= first) & (years <= min(last, model.last_data_year)))[:, None]
    total = counts.sum((-2, -1), keepdims=True)

    lower, upper = bins.all_edges[:-1, None], bins.all_edges[1:, None]
    cuts = np.clip(np.r_[-np.inf, edges[1:], np.inf], lower, upper)
    return MeasuredInputs(
        fisheries=np.array(own),
        in_run=layout.in_run(np.array([layout.fisheries[k].fleet for k in own], object)),
        shares=counts / np.where(total > 0, total, 1) * wanted[..., None, None],
        lacking=wanted & (total[..., 0, 0] == 0),
        overlap=np.diff(cuts) / (upper - lower),
    )
