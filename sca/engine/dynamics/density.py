"""Parameters that follow the stock's density.

A year's rates then rest on the years before it. One pass finds the density year by year, and
works all the rates out again at each step. The usual history follows, at those densities, so
no other part of the engine knows of this.
"""

from dataclasses import replace
from typing import get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.components.parameter import DensityMeasure
from sca.engine.dynamics.population import (
    DensityHistory,
    Start,
    fitted_year,
    initial_state,
    plus_group_share,
    year_inputs,
)
from sca.engine.dynamics.rates_at_age import RatesAtAge, precompute, rates_at_age
from sca.engine.dynamics.year import State
from sca.engine.inputs.precomputed import Precomputed
from sca.engine.inputs.stock import Inputs
from sca.engine.shape import Shape
from sca.engine.variation import resolve
from sca.numerics.trees import Array, in_year

MEASURES = get_args(DensityMeasure)


def at_density(
    shape: Shape, inputs: Inputs, density: DensityHistory
) -> tuple[Array, Precomputed, RatesAtAge]:
    v = resolve(shape, density.values, inputs, density.levels)
    precomputed = precompute(shape, v, inputs, density.plus_share)
    return v, precomputed, rates_at_age(shape, v, inputs, precomputed)


def onward(
    inputs: Inputs,
    density: DensityHistory,
    first: Start,
    rates: RatesAtAge,
    index: Array,
    ssb: Array,
    numbers: Array,
    deviation: Array,
) -> DensityHistory:
    """With that of the years after `index`, from its `ssb`, the `numbers` that it leaves, and the
    next recruitment `deviation`. Years past the rates' end all use its last.
    """
    ages = np.arange(numbers.shape[-1])
    counted = inputs.summary_ages.of_biomass * (ages > 0)  # the year's own young are yet to come
    now, unfished = numbers * counted, first.r0 * first.unfished.numbers[0] * counted
    weight, first_weight = in_year(rates.weight, index + 1)[0], rates.weight[0, 0]
    shares = {
        "biomass": jnp.sum(now * weight) / jnp.sum(unfished * first_weight),
        "numbers": now.sum() / unfished.sum(),
        "spawning_biomass": ssb / (first.r0 * first.unfished.spawning_output),
    }
    level = jnp.array([jnp.log(shares[x] + 1e-30) if x in shares else deviation for x in MEASURES])
    columns = np.arange(density.levels.shape[1])
    later = columns >= jnp.minimum(index + 2, columns[-1])
    return replace(density, levels=jnp.where(later, level[:, None], density.levels))


def fitted_density(shape: Shape, values: Array, inputs: Inputs) -> DensityHistory:
    mixing = inputs.growth.mixing
    guess = None if mixing is None else jnp.full((len(mixing), shape.groups), 0.5)
    blank = DensityHistory(values, jnp.zeros((len(MEASURES), len(inputs.years.all))), guess)
    v, _, rates = at_density(shape, inputs, blank)
    first = initial_state(shape, v, inputs, rates)

    def mixed(density: DensityHistory, index: Array, numbers: Array) -> DensityHistory:
        if density.plus_share is None or mixing is None:
            return density
        years = (mixing == index)[:, None]
        share = jnp.where(years, plus_group_share(shape, numbers), density.plus_share)
        return replace(density, plus_share=share)

    @jax.checkpoint
    def one_year(
        known: tuple[State, DensityHistory], index: Array
    ) -> tuple[tuple[State, DensityHistory], None]:
        # The plus group's next size is needed before this year is fished, so first from its start.
        state, density = known[0], mixed(known[1], index, known[0].numbers[None])
        v, precomputed, rates = at_density(shape, inputs, density)
        given = year_inputs(shape, v, inputs, precomputed, rates, first)
        state, results = fitted_year(shape, inputs, state, in_year(given, index))
        stock = results.ssb, state.numbers, given.recruitment.deviation[index + 1]
        density = onward(inputs, density, first, rates, index, *stock)
        return (state, mixed(density, index, results.numbers)), None

    return lax.scan(one_year, (first.state, blank), jnp.arange(shape.years))[0][1]
