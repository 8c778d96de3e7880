"""A year's fishing as one number."""

import jax.numpy as jnp
import numpy as np

from sca.engine.dynamics.rates_at_age import CatchParts, RatesAtAge
from sca.engine.dynamics.survival import survival
from sca.engine.inputs.stock import Inputs
from sca.engine.shape import Shape
from sca.numerics.extremes import floored
from sca.numerics.trees import Array


def harder_fished(f: Array) -> Array:
    """From F by (..., sex), that of the sex that is fished harder."""
    return floored(f[..., 0], f[..., -1])


def summary_f(
    shape: Shape,
    inputs: Inputs,
    year: RatesAtAge,
    start: Array,
    survivors: Array,
    f: Array,
    catch: CatchParts,
    measure: str | None = None,
) -> Array:
    """One year's F, from numbers at its start and end, and F and catch by (season, fishery)."""
    measure, durations = measure or shape.summary_f, np.array(shape.season_lengths)
    if measure == "apical":
        apical = harder_fished(f @ inputs.fisheries.sex)
        return apical.sum() if shape.pope else durations @ apical
    fishing, counted = inputs.fisheries.fishes, start * inputs.summary_ages.of_biomass
    if measure == "biomass_rate":
        return jnp.sum(catch.dead_weight * fishing) / jnp.sum(counted * year.weight[0])
    if measure == "number_rate":
        return jnp.sum(catch.dead_numbers * fishing) / jnp.sum(counted)
    unfished = start * survival(jnp.tensordot(durations, year.natural_mortality, 1))
    without, left, ages = unfished.sum((0, 1)), survivors.sum((0, 1)), inputs.summary_ages.of_f
    if measure == "ages":
        return jnp.log((without @ ages) / (left @ ages))
    ratio = jnp.where(ages > 0, without, 1.0) / jnp.where(ages > 0, left, 1.0)
    return jnp.log(ratio).sum() / ages.sum()
