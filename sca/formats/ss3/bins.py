"""The bins of the data, and how SS3 shares the population's length bins among them."""

from typing import Any

import numpy as np

from sca.formats.ss3.data import DataFile
from sca.formats.ss3.messages import Messages
from sca.formats.ss3.observations import named, size_edges
from sca.model.data import SizeBins


def bin_fields(data: DataFile, biology: dict[str, Any], messages: Messages) -> dict[str, Any]:
    """Fields of the native `Data`."""
    lengths, size_bins = data.population_bins, {}
    narrow = [data.lengths] * _narrow(data.length_bins, lengths)
    weights = [x.weight.a.value * lengths**x.weight.b.value for x in biology.values()]
    for i, method in enumerate(data.size_methods, 1):
        edges, by_weight = size_edges(method.edges, method.scale), method.scale <= 2
        size_bins[named("method", i)] = SizeBins(
            edges=tuple(edges.tolist()),
            by="weight" if by_weight else "length",
            counts="biomass" if method.units == 1 else "numbers",
            drop_smaller=bool(method.edges[0] >= 0),
        )
        if any(_narrow(edges, sizes) for sizes in (weights if by_weight else [lengths])):
            narrow.append(method.rows)
    narrow = [rows for rows in narrow if len(rows.lines)]
    for rows in narrow:
        messages.use("data", "narrow bins", rows.place())
        text = "these data have bins narrower than the population's, which SS3 fills unevenly"
        messages.note(f"{text}, and so does sca", rows.place())
    return {
        "length_bins": tuple(data.length_bins.tolist()),
        "drop_first_split": any(_splits(x, data.unrounded_bins) for x in data.length_bins[1:2]),
        "two_way_split": bool(narrow),
        "age_bins": tuple(data.age_bins.tolist()),
        "size_bins": size_bins,
    }


def _splits(edge: float, population: np.ndarray) -> bool:
    """As SS3 sees it, to whom a population edge a rounding error above this one is another."""
    return not ((edge - 1e-9 < population) & (population <= edge)).any()


def _narrow(edges: np.ndarray, population: np.ndarray) -> bool:
    """Whether two of these edges split one population bin, or one splits an open bin at an end."""
    holder = np.searchsorted(population, edges[1:] - 1e-9)
    return bool((np.diff(holder, prepend=0) == 0).any() or (holder == len(population)).any())
