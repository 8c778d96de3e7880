"""Parameters that follow the stock's density.

A year's schedule then rests on the years before it. One pass finds the density year by year, and
works the whole schedule out again at each step. The usual history follows, at those densities, so
no other part of the engine knows of this.
"""

from typing import NamedTuple, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from sca.engine.dynamics.population import (
    Density,
    Start,
    State,
    fitted_year,
    plus_group_share,
    start,
    year_inputs,
)
from sca.engine.rates_at_age import Blocks, Schedule, blocks, in_year, schedule
from sca.engine.shape import Arrays, Shape
from sca.engine.variation import resolve
from sca.model.parameter import DensityMeasure

MEASURES = get_args(DensityMeasure)


class Conditions(NamedTuple):
    v: Array
    blocks: Blocks
    schedule: Schedule


def conditions(shape: Shape, arrays: Arrays, density: Density) -> Conditions:
    v = resolve(shape, density.values, arrays, density.levels)
    made = blocks(shape, v, arrays, density.plus_share)
    return Conditions(v, made, schedule(shape, v, arrays, made))


def onward(
    arrays: Arrays,
    density: Density,
    first: Start,
    yearly: Schedule,
    index: Array,
    ssb: Array,
    numbers: Array,
    deviation: Array,
) -> Density:
    """With that of the years after `index`, from its `ssb`, the `numbers` that it leaves, and the
    next recruitment `deviation`. Years past the schedule's end all use its last.
    """
    ages = np.arange(numbers.shape[-1])
    counted = arrays["summary"]["counted"] * (ages > 0)  # the year's own young are yet to come
    now, unfished = numbers * counted, first.r0 * first.unfished.numbers[0] * counted
    weight, first_weight = in_year(yearly.weight, index + 1)[0], yearly.weight[0, 0]
    shares = {
        "biomass": jnp.sum(now * weight) / jnp.sum(unfished * first_weight),
        "numbers": now.sum() / unfished.sum(),
        "spawning_biomass": ssb / (first.r0 * first.unfished.spawning_output),
    }
    level = jnp.array([jnp.log(shares[x] + 1e-30) if x in shares else deviation for x in MEASURES])
    columns = np.arange(density.levels.shape[1])
    later = columns >= jnp.minimum(index + 2, columns[-1])
    return density._replace(levels=jnp.where(later, level[:, None], density.levels))


def fitted_density(shape: Shape, values: Array, arrays: Arrays) -> Density:
    mixing = arrays["growth"].get("mixing")
    guess = None if mixing is None else jnp.full((len(mixing), shape.groups), 0.5)
    blank = Density(values, jnp.zeros((len(MEASURES), len(arrays["span"]["years"]))), guess)
    v, _, yearly = conditions(shape, arrays, blank)
    first = start(shape, v, arrays, yearly)

    def mixed(density: Density, index: Array, numbers: Array) -> Density:
        if density.plus_share is None:
            return density
        years = (mixing == index)[:, None]
        share = jnp.where(years, plus_group_share(shape, numbers), density.plus_share)
        return density._replace(plus_share=share)

    @jax.checkpoint
    def one_year(known: tuple[State, Density], index: Array) -> tuple[tuple[State, Density], None]:
        # The plus group's next size is needed before this year is lived, so first from its start.
        state, density = known[0], mixed(known[1], index, known[0].numbers[None])
        v, made, yearly = conditions(shape, arrays, density)
        _, ahead, *_ = inputs = year_inputs(shape, v, arrays, made, yearly, first)
        state, lived = fitted_year(shape, arrays, state, in_year(inputs, index))
        stock = lived.ssb, state.numbers, ahead.deviation[index + 1]
        density = onward(arrays, density, first, yearly, index, *stock)
        return (state, mixed(density, index, lived.numbers)), None

    return lax.scan(one_year, (first.state, blank), jnp.arange(shape.years))[0][1]
