"""Lowering of compositions, ageing error and size at age."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sca.engine.lowering.layout import Layout
from sca.engine.lowering.observations import Observations
from sca.engine.lowering.samples import Columns, codes, grid, of_fleets, take
from sca.engine.lowering.slots import Family, Slots, distinct_rows
from sca.engine.shape import Arrays
from sca.errors import InputError
from sca.model.data import AgeingError
from sca.model.fleet import CompositionModel

_WITHIN_A_SAMPLE = ("line", "sex", "count", "sample_size", "weight")


def gathered(
    layout: Layout, name: str, component: str, long: Columns, key: str, bins: Sequence[float | str]
) -> Observations:
    """A long table as one row for each sample, with `counts` by (row, sex, bin)."""
    shared = [x for column, x in long.items() if column not in (*_WITHIN_A_SAMPLE, key)]
    sample = codes(long["sex"] == "both", *shared)
    rows = take(long, np.unique(sample, return_index=True)[1])
    sexes = 1 if key == "pattern" else len(layout.sexes)
    male = ((long["sex"] == "male") & (sexes == 2)).astype(int)
    if key == "pattern":
        place = np.array([*map(list(bins).index, long[key])])
    else:
        place = _bin(bins, long[key])
    rows["counts"] = np.zeros((len(rows["year"]), sexes, len(bins)))
    np.add.at(rows["counts"], (sample, male, place), long["count"])
    rows["sexes"] = np.zeros((len(rows["year"]), sexes), bool)
    rows["sexes"][sample, male] = True
    rows["sex"] = np.where(rows["sexes"].sum(1) == 2, "joint", rows["sex"])
    rows["sample_size"] = np.where(
        np.isnan(rows["sample_size"]), rows["counts"].sum((1, 2)), rows["sample_size"]
    )
    rows["weight"] = rows["weight"] * rows["counts"].any((1, 2))
    del rows["count"], rows[key]
    return replace(Observations.of(layout, name, component, rows), bins=tuple(bins))


def _bin(edges: Sequence[float | str], x: np.ndarray) -> np.ndarray:
    return np.maximum(np.searchsorted(np.array(edges, float), x + 1e-9, "right") - 1, 0)


def settings_of(
    layout: Layout, table: Observations, observed: bool = False
) -> tuple[list[str], list[CompositionModel]]:
    """The path and the composition model that fit each row, or that prepare its `observed`."""
    paths, models = [], []
    kind, _, method = table.name.partition(".")
    for name, part in zip(table.rows["fleet"], table.rows["part"], strict=True):
        fleet = layout.model.fleets[name]
        own = getattr(fleet, f"{part}_lengths", None) if kind == "lengths" else None
        field = f"{part}_lengths" if own and (observed or not own.observed_only) else kind
        paths.append(f"fleets.{name}.{table.name if method else field}")
        models.append(
            fleet.sizes.get(method, CompositionModel()) if method else getattr(fleet, field)
        )
    return paths, models


def composition(layout: Layout, slots: Slots, table: Observations) -> np.ndarray:
    """Prepare the observed proportions. Gives each row's weight from its composition model."""
    rows, (paths, models) = table.rows, settings_of(layout, table)
    _, preparing = settings_of(layout, table, observed=True)

    def setting(name: str, of: list[CompositionModel] = models) -> np.ndarray:
        return np.array([getattr(model, name) for model in of], float)

    counts, sexes = rows["counts"].copy(), rows["sexes"]
    place, joint = np.arange(counts.shape[-1]), rows["sex"] == "joint"
    merged, merged_in_prediction = (
        np.where(joint, setting("unsexed_first_bins", of), (rows["sex"] == "both") * len(place))
        for of in (preparing, models)
    )
    unsexed = place < merged[:, None]
    first = np.zeros(sexes.shape, int)
    if sexes.shape[1] == 2:
        counts[:, 0] += counts[:, 1] * unsexed
        counts[:, 1] *= ~unsexed
        first[:, 1] = np.minimum(merged, len(place) - 1)
    observed = _proportions(counts)

    last = np.full(sexes.shape, len(place) - 1)
    tails, pooled_bins = (setting(x, preparing) for x in ("tail_compression", "pooled_last_bins"))
    if not np.isnan(tails).all() or pooled_bins.any() or (merged > merged_in_prediction).any():
        table.options.append("tails")
        observed, first, last = _compressed(
            observed, first, np.nan_to_num(tails, nan=-1), pooled_bins
        )
    used = sexes[..., None] & (place >= first[..., None]) & (place <= last[..., None])
    # In size frequencies, SS3 counts the constant that it adds to a sex which was not sampled.
    counted = used | (table.component == "size_frequency")
    added = setting("added_constant", preparing)[:, None, None]
    observed = _proportions((observed + added) * counted) * used

    n = np.maximum(rows["sample_size"] * setting("sample_size_factor"), setting("min_sample_size"))
    n = np.maximum(n, 1e-9)
    precision = np.full(len(n), slots.zero)
    for path, model in dict(zip(paths, models, strict=True)).items():
        if model.log_theta is not None or model.log_beta is not None:
            name = "log_beta" if model.log_theta is None else "log_theta"
            precision[np.array(paths) == path] = slots.single(f"{path}.{name}")
    dirichlet = precision != slots.zero
    table.options += ["dirichlet"] * bool(dirichlet.any())
    constant_of = np.array([model.constant_of or "" for model in models])
    counts_orders = np.where(constant_of == "", dirichlet, constant_of == "dirichlet")
    _refuse_negative(table, np.where(counts_orders, -1 / n, 0)[:, None, None] > observed)
    constant = n * np.sum(observed * np.log(np.where(observed > 0, observed, 1)), (1, 2))
    if counts_orders.any():
        gammaln = np.vectorize(math.lgamma, otypes=[float])  # SciPy's takes longer to import
        orderings = gammaln(n + 1) - gammaln(1 + n[:, None, None] * observed).sum((1, 2))
        constant = np.where(counts_orders, -orderings, constant)
    table.arrays |= {
        "observed": observed,
        "sample_size": n,
        "constant": constant,
        "unsexed": 1.0 * (place < merged_in_prediction[:, None]),
        "sexes": 1.0 * sexes,
        "counted": 1.0 * (sexes | (rows["sex"] == "both")[:, None])[table.each["row"]],
        "first": first,
        "last": last,
        "used": used,
        "added": setting("added_constant"),
        "dirichlet": dirichlet,
        "log_precision": precision,
        "precision_factor": np.where([model.log_theta is None for model in models], 1.0, n),
        "sample": table.each["drawn"],
    }
    return setting("weight")


def _refuse_negative(table: Observations, negative: np.ndarray) -> None:
    for row in np.flatnonzero(negative.any((1, 2)))[:1]:
        fleet, year, line = (table.rows[column][row] for column in ("fleet", "year", "line"))
        raise InputError(
            f"the {table.name} of {fleet!r} in {year} (line {line}) have a negative count that "
            "no pooling or added constant makes up for, so they have no likelihood"
        )


def _proportions(counts: np.ndarray) -> np.ndarray:
    total = counts.sum((1, 2), keepdims=True)
    return counts / np.where(total > 0, total, 1)


def _compressed(
    observed: np.ndarray, first: np.ndarray, threshold: np.ndarray, pooled_bins: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pool each tail inward until it holds more than `threshold`, in a sex with 2 bins or more."""
    bins, place = observed.shape[-1], np.arange(observed.shape[-1])
    threshold, spread = threshold[:, None, None], (observed > 0).sum(-1) > 1
    below, above = observed.cumsum(-1), observed[..., ::-1].cumsum(-1)[..., ::-1]
    lowest = np.maximum(np.minimum((below <= threshold).cumprod(-1).sum(-1), bins - 1), first)
    in_tail = (above <= threshold) | (place >= bins - pooled_bins[:, None, None].astype(int))
    highest = bins - 1 - in_tail[..., ::-1].cumprod(-1).sum(-1)
    first, last = np.where(spread, lowest, first), np.where(spread, highest, bins - 1)
    last = np.maximum(last, first)
    pooled = np.zeros_like(observed)
    row, sex, _ = np.indices(observed.shape)
    np.add.at(pooled, (row, sex, np.clip(place, first[..., None], last[..., None])), observed)
    return pooled, first, last


class Ageing:
    """The ageing keys. The first has no error."""

    def __init__(self, layout: Layout, slots: Slots) -> None:
        data, ages = layout.model.data, layout.ages
        self._layout, self.edges = layout, np.array(data.age_bins or ages, float)
        tables, self._rows = [[ages + 0.5, np.full(len(ages), 1e-3)]], {"": 0 * layout.years}
        for name, error in data.ageing_errors.items():
            if isinstance(error, AgeingError):
                self._rows[name] = np.full(len(layout.years), len(tables))
                tables.append([np.array(error.mean or ages + 0.5), np.maximum(error.sd, 1e-9)])
        curves = Family(slots, reserved=len(tables))
        for name, error in data.ageing_errors.items():
            if name not in self._rows:
                self._rows[name] = curves.add(error, f"data.ageing_errors.{name}")
        self.curves, curve_slots, self._final = curves.finish()
        self.paths = curves.paths
        self.arrays = {"edges": self.edges, "tables": np.array(tables), "curves": curve_slots}

    def keys(self, each: Columns) -> np.ndarray:
        places = zip(each["ageing_error"], each["year"] - self._layout.first_year, strict=True)
        return self._final[[self._rows[name][year] for name, year in places]]


def reading(source: np.ndarray, matrix: np.ndarray) -> Arrays:
    """For `samples.rebinned`: row i of the result is row `source[i]` times matrix `matrix[i]`."""
    pairs, which = distinct_rows(np.c_[source, matrix])
    laid = grid(pairs[:, 1])
    return {"matrix": laid["matrix"], "rows": pairs[laid["rows"], 0], "place": laid["place"][which]}


def ages(layout: Layout, table: Observations, ageing: Ageing, samples: int) -> None:
    each, edges = table.each, layout.model.length_bins
    first = _bin(edges, np.nan_to_num(each["first_length"], nan=-np.inf))
    last = _bin(edges, np.nan_to_num(each["last_length"], nan=np.inf))
    source, limited = each["drawn"].copy(), (first > 0) | (last < len(edges) - 1)
    if limited.any():
        table.options.append("at_length")
        ranges, which = distinct_rows(np.c_[source, first, last][limited])
        source[limited] = samples + which
        place = np.arange(len(edges))
        owner, length_bin = np.nonzero((place >= ranges[:, 1:2]) & (place <= ranges[:, 2:]))
        table.arrays |= {
            "ranges": ranges,
            "pair_range": owner,
            "pair_sample": ranges[owner, 0],
            "pair_bin": length_bin,
        }
    table.arrays["reading"] = reading(source, ageing.keys(each))


def size_at_age(layout: Layout, table: Observations, ageing: Ageing, samples: int) -> None:
    rows, each = table.rows, table.each
    pairs, which = distinct_rows(np.c_[each["drawn"], ageing.keys(each)])
    by_weight = np.zeros(samples, bool)
    by_weight[each["drawn"]] = each["measure"] == "weight"
    factor = of_fleets(layout, rows["fleet"], lambda x: x.mean_size.at_age_sample_size_factor)
    # The spread of a pooled mean is that at the row's own time, where its pool has that time.
    own = (each["year"] == rows["year"][each["row"]]) & (
        each["month"] == rows["month"][each["row"]]
    )
    found = np.bincount(each["row"], own)[each["row"]]
    table.arrays |= {
        "spread_share": np.where(found > 0, own / np.maximum(found, 1), each["share"]),
        "reading": reading(*pairs.T),
        "cell": which * len(ageing.edges) + _bin(list(ageing.edges), each["age"]),
        "sexes": np.array([layout.of_sex(sex) for sex in each["sex"]]),
        "by_weight": by_weight,
        "observed": rows["value"],
        "sample_size": np.maximum(rows["sample_size"] * factor, 1e-9),
    }
