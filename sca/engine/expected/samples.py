"""The fish that a fleet meets at the times of its observations, by age and by length.

Samples that share an age-length key lie side by side in a padded (key, sample) grid, so that
each key is multiplied once and never copied.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sca.engine.dynamics.population import Year
from sca.engine.dynamics.spawning_run import run_keys
from sca.engine.dynamics.survival import survival
from sca.engine.rates_at_age import Blocks, by_sex, for_groups
from sca.engine.shape import Arrays, Shape, Table


class Samples(NamedTuple):
    """The fish of one age and length are `met` × `keys` × `length_share`."""

    met: Array  # (key, sample, group, age), before selection by length
    keys: Array  # (key, group, age, length bin)
    length_share: Array  # (key, sample, group, length bin)
    weight: Array  # (key × sample, sex, length bin)

    def by_length(self, shape: Shape) -> Array:
        """(key × sample, sex, length bin)"""
        numbers = jnp.einsum("krga,kgal->krgl", self.met, self.keys) * self.length_share
        return by_sex(shape, _flat(numbers))

    def by_age(self, size: Array | None = None) -> Array:
        """(key × sample, group, age): numbers, or their sum of a `size` at length."""
        share = self.length_share
        if size is not None:
            share *= size.reshape(share.shape)
        return _flat(self.met * jnp.einsum("krgl,kgal->krga", share, self.keys))

    def at_length(self, sample: Array, length_bin: Array) -> Array:
        """(pair, group, age): the fish of one length bin in one sample."""
        bins, key = self.keys.shape[-1], sample // self.met.shape[1]
        keys = _flat(jnp.moveaxis(self.keys, -1, 1))[key * bins + length_bin]
        share = _flat(jnp.moveaxis(_flat(self.length_share), -1, 1))[sample * bins + length_bin]
        return _flat(self.met)[sample] * keys * share[..., None]


def _flat(x: Array) -> Array:
    return x.reshape(-1, *x.shape[2:])


def samples(shape: Shape, arrays: Arrays, made: Blocks, years: Year) -> Samples:
    a = arrays["samples"]

    def then(x: Array) -> Array:
        return x.reshape(-1, shape.groups, shape.ages)[a["place"]]

    def share(axis: str) -> Array:
        gear, rows = made.gears[axis], a[axis]
        selected = gear.selected[rows["selected"]]
        if "selects" in rows:
            selected = jnp.where(rows["selects"][..., None, None], selected, 1.0)
        if shape.discarding:
            of_all, of_retained = (rows[name][..., None, None] for name in ("all", "retained"))
            selected *= of_all + of_retained * gear.retained[rows["retention"]]
        return selected

    at_instant = survival(then(years.fished.z), a["elapsed"][..., None, None])
    timing = jnp.where(a["instant"][..., None, None], at_instant, then(years.fished.exposure))
    by_age = share("age")
    if "fisheries" in a:  # where F differs by sex, so does the catch
        f = jnp.einsum("krf,krfx->krx", _flat(years.fished.f)[a["step"]], a["fisheries"]) + 1e-12
        by_age *= (f / f.mean(-1, keepdims=True))[..., None]
    met = then(years.numbers) * timing * for_groups(shape, by_age) * a["settled"][:, None]
    # Each sex has the weight of its first growth pattern here, as in SS3.
    weight = made.body.weight_at_length[:, :, :: shape.groups // shape.sexes]
    keys = made.sizes.keys
    if shape.states > 1:
        keys = jnp.concatenate([keys, run_keys(shape, keys, made.body.maturity_at_length)])
    return Samples(
        met=met,
        keys=_flat(keys)[a["key"]],
        length_share=for_groups(shape, share("length")),
        weight=_flat(weight)[a["body"].ravel()],
    )


def pooled(table: Table, a: Arrays, x: Array) -> Array:
    """From a value for each time that a row covers, to one for the row."""
    if not table.pooled:
        return x
    return jax.ops.segment_sum((x.T * a["share"]).T, a["row"], len(a["weight"]), True)


def rebinned(x: Array, matrices: Array, grid: Arrays) -> Array:
    """Multiply each row of (row, sex, x) by its own one of (matrix, sex or 1, x, bin)."""
    matrices = matrices[grid["matrix"]]
    if matrices.shape[1] == 1:
        product = jnp.einsum("crsx,cxb->crsb", x[grid["rows"]], matrices[:, 0])
    else:
        product = jnp.einsum("crsx,csxb->crsb", x[grid["rows"]], matrices)
    return _flat(product)[grid["place"]]
