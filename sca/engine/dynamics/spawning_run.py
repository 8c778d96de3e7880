"""The spawning run, as states that are the innermost part of the group axis.

The states are spawning, resting for one year, two and so on, and last of all immature. They share
their growth and natural mortality, and differ in the fleets that meet them.
"""

import jax.numpy as jnp
import numpy as np

from sca.engine.dynamics.survival import survival
from sca.engine.inputs.stock import Inputs
from sca.engine.shape import Shape
from sca.numerics.extremes import capped, floored
from sca.numerics.trees import Array

NONE = 1e-30  # keeps a share of no fish finite


def _state(shape: Shape) -> np.ndarray:
    return np.arange(shape.groups)[:, None] % shape.states


def in_run(shape: Shape) -> np.ndarray:
    """(group, 1): one for the fish that spawn this year."""
    return np.where(_state(shape) == 0, 1.0, 0.0)


def is_mature(shape: Shape) -> np.ndarray:
    return 1.0 * (_state(shape) < shape.states - 1)


def over_states(shape: Shape, x: Array) -> Array:
    """(..., group, x), with the sum over its states in place of each group's own."""
    if shape.states == 1:
        return x
    split = x.reshape(*x.shape[:-2], -1, shape.states, x.shape[-1])
    return jnp.repeat(split.sum(-2), shape.states, -2)


def run_keys(shape: Shape, keys: Array, maturity_at_length: Array) -> Array:
    """Age-length keys of the run, whose fish have the lengths of the mature. Zero outside it."""
    mature = keys * (maturity_at_length[..., None, :, None, :] + NONE)
    return mature / mature.sum(-1, keepdims=True) * in_run(shape)[..., None]


def settling_shares(shape: Shape, inputs: Inputs, maturity: Array) -> Array:
    """(year, 1, group): what divides recruits among the states, from equal shares."""
    mature = jnp.sum(maturity * inputs.settlement.age, -1, keepdims=True)
    shares = mature * in_run(shape) + (1 - mature) * (1 - is_mature(shape))
    return shape.states * jnp.swapaxes(shares, 1, 2)


def arriving_shares(shape: Shape, inputs: Inputs, maturity: Array) -> Array | None:
    """The same for a year's spawning, by the maturity of the year in which its recruits settle."""
    waits = [(shape.spawning_season + x.delay) // shape.seasons for x in shape.settlings]
    if len(maturity) == 1 or not any(waits):
        return None
    years, last = np.arange(len(maturity)), len(maturity) - 1
    pairs = zip(waits, inputs.settlement.cells, strict=True)
    then = jnp.stack([maturity[np.minimum(years + wait, last)] * cell for wait, cell in pairs])
    return settling_shares(shape, inputs, then.sum(0))


def run_transitions(shape: Shape, chance: Array, maturity: Array) -> tuple[Array, Array]:
    """As `group_transitions`. Fish take their state for the next year as this one ends.

    They mature at the rate that keeps to the curve of `maturity` (year, group, age) where the
    mature die no faster than the rest. Where that curve falls, some go back.
    """
    chance = chance[..., None]  # (year, group, 1)
    state, mature, group = _state(shape), is_mature(shape), np.arange(shape.groups)[:, None]
    spawn, rest, immature = (
        np.eye(shape.groups)[(group - state + to)[:, 0]][..., None]
        for to in (0, np.minimum(state + 1, shape.states - 2), shape.states - 1)
    )

    def step(chance: Array, then: Array) -> Array:
        then = jnp.concatenate([then[..., 1:], then[..., -1:]], -1)
        matures = capped(floored(then - maturity, 0) / floored(1 - maturity, 1e-12), 1)
        stays = capped((then + NONE) / (maturity + NONE), 1)
        adult = jnp.where(mature, stays, matures)[:, :, None]
        spawns = jnp.where(mature, chance, 1.0)[:, :, None]
        flow = adult * (spawns * spawn + (1 - spawns) * rest) + (1 - adult) * immature
        last = (np.arange(shape.seasons) == shape.seasons - 1)[:, None, None, None]
        return jnp.where(last, flow[:, None], np.eye(shape.groups)[..., None])

    steady = step(chance, maturity)
    if len(steady) == 1:
        return steady, steady
    return step(*(jnp.concatenate([x[1:], x[-1:]]) for x in (chance, maturity))), steady


def alive_at_spawning(shape: Shape, numbers: Array, z: Array) -> Array:
    """From (area, group, age) at the start of the spawning season."""
    alive = numbers * survival(z, shape.spawning_time)
    if shape.spawners != "escapement":
        return alive
    rest_of_season = shape.season_lengths[shape.spawning_season] - shape.spawning_time
    return alive * survival(z - resting_z(shape, z), rest_of_season)


def resting_z(shape: Shape, z: Array) -> Array:
    """(area, group, age): Z without the run's own fleets, which is that of resting fish."""
    return jnp.repeat(z[:, 1 :: shape.states], shape.states, 1)


def cycling_survival(shape: Shape, numbers: Array, surviving: Array) -> Array:
    """(area, group, 1): that of old fish, which for the mature is the mean over their states."""
    mature = is_mature(shape)
    weights = (numbers + NONE) * mature
    mean = over_states(shape, weights * surviving) / over_states(shape, weights)
    return jnp.where(mature, mean, surviving)


def spawning_interval(shape: Shape, chance: Array) -> Array:
    """(year, sex): the mean years from one spawning to the next, for a fish that lives to it."""
    chance = chance.reshape(-1, shape.sexes, shape.groups // shape.sexes)
    interval = 1 / chance[..., shape.states - 2]
    for state in reversed(range(shape.states - 2)):
        interval = 1 + (1 - chance[..., state]) * interval
    return interval
