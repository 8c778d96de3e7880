"""Tables of selectivity and retention, with one row for each distinct fleet and year."""

from collections.abc import Callable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from sca.components.retention import RetentionCurve
from sca.components.selectivity import Bins
from sca.engine.inputs.fleets import ByAxis, SelectivityInputs
from sca.engine.inputs.precomputed import SelectivityCurves
from sca.engine.inputs.stock import Inputs
from sca.engine.shape import Axis, Part, Shape
from sca.model.selectivity import SelectivityDeviations
from sca.numerics.extremes import floored, highest
from sca.numerics.trees import Array, T


def selectivity_curves(shape: Shape, v: Array, inputs: Inputs) -> ByAxis[SelectivityCurves]:
    bins, ages, a = inputs.length_bins, jnp.arange(shape.ages, dtype=float), inputs.selectivity
    lengths = Bins(bins.middles, bins.edges, bins.width, by_length=True)
    return ByAxis(
        _on_axis(shape.length, shape.sexes, v, a.length, lengths),
        _on_axis(shape.age, shape.sexes, v, a.age, Bins(ages, ages)),
    )


def each_row(
    function: Callable[[T], Array], parts: Sequence[Part[T]], slots: Sequence[Array], v: Array
) -> list[Array]:
    """A function of every row of a family, compiled once for each kind of part."""

    def of_kind(part: Part[T], rows: Array) -> Array:
        return jax.vmap(lambda numbers: function(part.bind(numbers)))(v[rows])

    return [of_kind(*pair) for pair in zip(parts, slots, strict=True)]


def _on_axis(
    axis: Axis, sexes: int, v: Array, a: SelectivityInputs, bins: Bins
) -> SelectivityCurves:
    ones, rows = jnp.ones((1, len(bins.x))), a.rows
    curves = each_row(lambda c: c._given(_axis=bins)(bins.x), axis.curves, a.curves, v)
    selected = jnp.concatenate([ones, *curves])[rows.curve] * rows.old_enough[:, None]
    if axis.doglegs:
        bent = jax.vmap(partial(_dogleg, bins))(selected, v[rows.dogleg], rows.bent_sex)
        selected = jnp.where(jnp.any(rows.bent_sex, 1)[:, None, None], bent, selected)
    selected *= rows.window[:, None]
    if axis.deviations:
        tables = [
            _deviations(part.bind(v[d.numbers]), v[d.slots]) @ d.bins
            for part, d in zip(axis.deviations, a.deviations, strict=True)
        ]
        selected *= jnp.exp(jnp.concatenate([0 * ones, *tables])[rows.deviation].sum(1))[:, None]

    # The first two rows keep all, and keep none.
    plain = jnp.array([[1.0, 1.0], [0.0, 1.0]])[..., None, None] * jnp.ones((sexes, len(bins.x)))
    shaped = each_row(partial(_retained_and_dead, bins.x, sexes), axis.retention, a.retention, v)
    both = jnp.concatenate([plain, *shaped])
    if limit := a.size_limit:
        kept, dead = both[limit.row].swapaxes(0, 1)
        released = kept * (1 - limit.legal[limit.fleet])
        limited = kept - released, dead - released * (1 - limit.release_mortality)
        both = jnp.concatenate([both, jnp.stack(limited, 1)])
    return SelectivityCurves(selected, both[:, 0], both[:, 1])


def _dogleg(bins: Bins, selected: Array, numbers: Array, bent_sex: Array) -> Array:
    bend, at_start, at_bend, at_end = numbers
    x, bend = bins.x, bend - (0 if bins.by_length else 1e-5)
    below = x <= bend
    share = (x - jnp.where(below, x[0], bend)) / jnp.where(below, bend - x[0], x[-1] - bend)
    log_ratio = jnp.where(
        below, at_start + share * (at_bend - at_start), at_bend + share * (at_end - at_bend)
    )
    selected *= jnp.exp(bent_sex[:, None] * log_ratio)
    return selected / floored(highest(selected), 1e-30)


def _retained_and_dead(x: Array, sexes: int, curve: RetentionCurve) -> Array:
    male = np.arange(sexes)[:, None]
    kept = jnp.broadcast_to(curve._of_sex(male)(x), (sexes, len(x)))
    surviving = curve.discard_mortality._surviving(x, male) if curve.discard_mortality else 0.0
    return jnp.stack([kept, 1 - (1 - kept) * surviving])


def sd_by_bin(c: SelectivityDeviations, bins: int) -> Array:
    return jnp.asarray(c.sd)[np.minimum(np.arange(bins), len(c.sd) - 1)]


def _deviations(c: SelectivityDeviations, deviations: Array) -> Array:
    """Log multipliers for each year, and then their mean."""
    scaled = deviations * sd_by_bin(c, deviations.shape[1])
    return jnp.concatenate([scaled, scaled.mean(0, keepdims=True)])
