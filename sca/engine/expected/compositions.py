"""Expected compositions by length, age, size and growth pattern, and mean size at age."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from sca.engine.biology import Body
from sca.engine.expected.samples import Samples, pooled, rebinned
from sca.engine.likelihoods import Prediction, composition_misfit
from sca.engine.rates_at_age import by_sex, for_groups
from sca.engine.selectivity import each_row
from sca.engine.shape import Arrays, Bound, Shape, Table
from sca.numerics.extremes import capped, clipped, floored
from sca.numerics.smooth import bin_shares

_WHOLE = 1 - 1e-9  # a share of a bin, allowing for rounding


def ageing_keys(shape: Shape, v: Array, arrays: Arrays) -> Array:
    """The chance of each age bin being read: (key, 1, true age, bin)."""
    a = arrays["ageing"]
    curves = each_row(partial(_ageing_error, shape.ages), shape.ageing_curves, a["curves"], v)
    mean, sd = jnp.concatenate([a["tables"], *curves]).swapaxes(0, 1)
    return bin_shares(a["edges"], mean, sd)[:, None]


def _ageing_error(ages: int, c: Bound) -> Array:
    age = np.arange(ages)
    past, span = age - c.first_age, ages - 1 - c.first_age

    def between(young: Array, old: Array, curvature: Array | None) -> Array:
        if curvature is None:
            return young + (old - young) * past / span
        return young + (old - young) * jnp.expm1(-curvature * past) / jnp.expm1(-curvature * span)

    read = age >= int(c.first_age)
    bias = jnp.where(read, between(c.bias_young, c.bias_old, c.bias_curvature), 0.0)
    young_sd = c.sd_young * (age + 0.5) / (c.first_age + 0.5)
    sd = jnp.where(read, between(c.sd_young, c.sd_old, c.sd_curvature), young_sd)
    return jnp.stack([age + 0.5 + bias, sd])


def bin_overlap(edges: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The share of each population bin in each data bin, and the middle of that share."""
    lower, upper = lower[..., None], upper[..., None]
    bottom = clipped(jnp.append(-np.inf, edges[1:]), lower, upper)
    top = clipped(jnp.append(edges[1:], np.inf), lower, upper)
    return (top - bottom) / (upper - lower), (top + bottom) / 2


def _two_way_overlap(edges: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The same by SS3's steps, of at most one data bin for each of the population's.

    Where narrow data bins leave the steps behind, one share is above one and the other negative.
    """
    place, bins = np.arange(lower.shape[-1]), np.arange(len(edges))
    holder = jnp.sum(lower[..., None] >= edges[1:], -1) * (place > 0)
    own = place + lax.cummin(holder - place, holder.ndim - 1)
    top = jnp.where(place < place[-1], jnp.append(edges[1:], np.inf)[own], np.inf)
    cut, lower, upper = (x[..., None] for x in (capped(top, upper), lower, upper))
    stays, is_own = (cut - lower) / (upper - lower), bins == own[..., None]
    share = stays * is_own + (1 - stays) * (bins == own[..., None] + 1)
    return share, (cut + jnp.where(is_own, lower, upper)) / 2


def _overlap(table: Table, edges: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    overlap = _two_way_overlap if "two_way_split" in table.options else bin_overlap
    return overlap(edges, lower, upper)


def _size_matrices(shape: Shape, table: Table, a: Arrays, bins: Arrays, body: Body) -> Array:
    """(state × season, sex, population bin, data bin)"""
    c = dict(shape.size_bins)[table.name].bind(jnp.zeros(0))
    weight, weight_edges = (
        x[:, :, :: shape.groups // shape.sexes].reshape(-1, shape.sexes, x.shape[-1])
        for x in (body.weight_at_length, body.weight_at_edges)
    )
    edges = weight_edges
    if c.by == "length":
        edges = jnp.broadcast_to(bins["all_edges"], edges.shape)
    lower, upper = edges[..., :-1], edges[..., 1:]
    share, middle = _overlap(table, a["edges"], lower, upper)
    if c.counts == "biomass":
        split = (abs(share - 1) > 1 - _WHOLE) & (c.by == "weight")
        share *= jnp.where(split, middle, weight[..., None])
    return share * (upper >= a["edges"][0])[..., None] if c.drop_smaller else share


def _as_observed(table: Table, a: Arrays, numbers: Array) -> Array:
    """Proportions, with sexes and tails pooled and a constant added as in the observation."""
    if numbers.shape[1] == 2:
        merged = numbers[:, 1:] * a["unsexed"][:, None]
        numbers += jnp.concatenate([merged, -merged], 1)
    numbers *= a["sexes"][..., None]
    numbers /= numbers.sum((1, 2), keepdims=True) + 1e-15
    if "tails" in table.options:
        place, first, last = (
            np.arange(numbers.shape[-1]),
            a["first"][..., None],
            a["last"][..., None],
        )
        below = jnp.sum(numbers * (place < first), -1, keepdims=True)
        above = jnp.sum(numbers * (place > last), -1, keepdims=True)
        numbers += below * (place == first) + above * (place == last)
    numbers = (numbers + a["added"][:, None, None]) * a["used"]
    return numbers / (numbers.sum((1, 2), keepdims=True) + 1e-15)


def _fitted(table: Table, v: Array, a: Arrays, numbers: Array) -> Prediction:
    return composition_misfit(table, v, a, _as_observed(table, a, pooled(table, a, numbers)))


def lengths(shape: Shape, table: Table, v: Array, arrays: Arrays, met: Samples) -> Prediction:
    a, edges = arrays["tables"][table.name], arrays["lengths"]["all_edges"]
    share, _ = _overlap(table, a["edges"], edges[:-1], edges[1:])
    if "drop_first_split" in table.options:
        below = edges[1:, None] < a["edges"][1] - 1e-9
        share *= below | (np.arange(len(a["edges"])) > 0)
    return _fitted(table, v, a, met.by_length(shape)[a["sample"]] @ share)


def ages(shape: Shape, table: Table, v: Array, a: Arrays, met: Samples, keys: Array) -> Prediction:
    true = met.by_age()
    if "at_length" in table.options:
        pairs = met.at_length(a["pair_sample"], a["pair_bin"])
        ranges = jax.ops.segment_sum(pairs, a["pair_range"], len(a["ranges"]), True)
        true = jnp.concatenate([true, ranges])
    return _fitted(table, v, a, rebinned(by_sex(shape, true), keys, a["reading"]))


def sizes(
    shape: Shape, table: Table, v: Array, arrays: Arrays, met: Samples, body: Body
) -> Prediction:
    a = arrays["tables"][table.name]
    matrices = _size_matrices(shape, table, a, arrays["lengths"], body)
    numbers = rebinned(met.by_length(shape), matrices, a["measuring"])
    if table.pooled:  # each time counts by its share alone, whatever the numbers then
        numbers /= jnp.sum(numbers * a["counted"][..., None], (1, 2), keepdims=True)
    return _fitted(table, v, a, numbers)


def patterns(table: Table, v: Array, a: Arrays, met: Samples) -> Prediction:
    return _fitted(table, v, a, (met.by_age().sum(-1)[a["sample"]] @ a["groups"])[:, None])


def size_at_age(
    shape: Shape, table: Table, arrays: Arrays, met: Samples, keys: Array
) -> Prediction:
    a = arrays["tables"][table.name]
    size = jnp.where(a["by_weight"][:, None, None], met.weight, arrays["lengths"]["middles"])
    size = for_groups(shape, size)

    def total(x: Array | None) -> Array:
        read = rebinned(by_sex(shape, met.by_age(x)), keys, a["reading"]).swapaxes(1, 2)
        return jnp.sum(read.reshape(-1, shape.sexes)[a["cell"]] * a["sexes"], 1) + 1e-6

    count, first, second = total(None), total(size), total(size**2)
    mean = first / count
    sd = jnp.sqrt(floored(second / count - mean**2, 1e-30)) + 1e-6
    sd = pooled(table, {**a, "share": a["spread_share"]}, sd)
    mean, error = pooled(table, a, mean), sd / jnp.sqrt(a["sample_size"])
    misfit = 0.5 * ((a["observed"] - mean) / error) ** 2 + arrays["log_sd_terms"] * jnp.log(error)
    return Prediction(mean, error, misfit)
