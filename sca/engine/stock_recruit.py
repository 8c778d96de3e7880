"""Stock-recruit curves, as recruits over R0 at a depletion, and their equilibria."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.nn import sigmoid

from sca.engine.shape import Bound
from sca.model import recruitment as kinds
from sca.numerics.extremes import capped, floored
from sca.numerics.smooth import at_least


class Form(NamedTuple):
    """Both functions also take the unfished spawning output per recruit."""

    recruits: Callable[[Bound, Array, Array], Array]  # relative, from the depletion
    depletion: Callable[[Bound, Array, Array], Array]  # at equilibrium, from the SPR


def _steepness(c: Bound, unfished: Array) -> Array:
    if c.kind is kinds.BevertonHoltAlphaBeta:
        return 1 / (1 + 4 / (jnp.exp(c.log_alpha) * unfished))
    return c.steepness


def _beverton_holt(c: Bound, depletion: Array, unfished: Array) -> Array:
    h = _steepness(c, unfished)
    if getattr(c, "flat_above_unfished", False):
        depletion = capped(depletion, 1)
    return 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)


def _beverton_holt_depletion(c: Bound, spr: Array, unfished: Array) -> Array:
    h = _steepness(c, unfished)
    return (4 * h * spr - (1 - h)) / (5 * h - 1)


def _ricker_power(c: Bound, depletion: Array, _: Array) -> Array:
    room = at_least(1 - depletion, 1e-7)[0]
    return (1 - room) * jnp.exp(jnp.log(5 * c.steepness) * (room / 0.8) ** c.power)


def _ricker_power_depletion(c: Bound, spr: Array, _: Array) -> Array:
    room = at_least(-(0.8**c.power) * jnp.log(spr) / jnp.log(5 * c.steepness), 1e-6)[0]
    return 1 - room ** (1 / c.power)


def _shepherd_terms(c: Bound) -> tuple[Array, Array]:
    """0.2 to the power, and five times the steepness, stretched over its possible range."""
    low = 0.2**c.power
    return low, 1 + (c.steepness - 0.2) / 0.8 * (1 / low - 1)


def _shepherd(c: Bound, depletion: Array, _: Array) -> Array:
    low, h5 = _shepherd_terms(c)
    return h5 * (1 - low) * depletion / (1 - h5 * low + (h5 - 1) * depletion**c.power)


def _shepherd_depletion(c: Bound, spr: Array, _: Array) -> Array:
    low, h5 = _shepherd_terms(c)
    return (at_least(h5 * (1 - low) * spr - (1 - h5 * low), 1e-3)[0] / (h5 - 1)) ** (1 / c.power)


def _hockey_stick(c: Bound, depletion: Array, _: Array) -> Array:
    rising = c.minimum + (1 - c.minimum) * depletion / c.bend
    return rising + (1 - rising) * sigmoid(1000 * (depletion - c.bend))


def _hockey_stick_depletion(c: Bound, spr: Array, _: Array) -> Array:
    low = capped(spr, c.bend * (1 - 1e-9))
    return jnp.where(spr < c.bend, c.minimum / (1 / low - (1 - c.minimum) / c.bend), spr)


def _survivorship(c: Bound, depletion: Array, unfished: Array) -> Array:
    return depletion * unfished ** (c.z_fraction * (1 - depletion**c.beta))


def _survivorship_depletion(c: Bound, spr: Array, unfished: Array) -> Array:
    return floored(1 + jnp.log(spr) / (c.z_fraction * jnp.log(unfished)), 1e-9) ** (1 / c.beta)


FORMS: dict[type, Form] = {
    kinds.BevertonHolt: Form(_beverton_holt, _beverton_holt_depletion),
    kinds.BevertonHoltAlphaBeta: Form(_beverton_holt, _beverton_holt_depletion),
    kinds.Ricker: Form(
        lambda c, depletion, _: depletion * jnp.exp(c.beta * (1 - depletion)),
        lambda c, spr, _: 1 + jnp.log(spr) / c.beta,
    ),
    kinds.RickerPower: Form(_ricker_power, _ricker_power_depletion),
    kinds.Shepherd: Form(_shepherd, _shepherd_depletion),
    kinds.HockeyStick: Form(_hockey_stick, _hockey_stick_depletion),
    kinds.Survivorship: Form(_survivorship, _survivorship_depletion),
    kinds.MeanRecruitment: Form(lambda c, depletion, _: 1 + 0 * depletion, lambda c, spr, _: spr),
}


def unfished_recruits(c: Bound, unfished: Array) -> Array:
    """R0, given the unfished spawning output per recruit."""
    if c.kind is kinds.BevertonHoltAlphaBeta:
        return (jnp.exp(c.log_alpha) - 1 / unfished) / jnp.exp(c.log_beta)
    return jnp.exp(c.log_r0)


def year_r0(c: Bound, virgin: Array) -> Array:
    """A curve with no R0 among its parameters keeps the virgin one as it changes, as in SS3."""
    return virgin if c.kind is kinds.BevertonHoltAlphaBeta else jnp.exp(c.log_r0)


def expected_recruits(c: Bound, ssb: Array, unfished: Array) -> Array:
    r0 = unfished_recruits(c, unfished)
    return r0 * FORMS[c.kind].recruits(c, ssb / (r0 * unfished), unfished)


def equilibrium_recruits(c: Bound, per_recruit: Array, unfished: Array) -> Array:
    """Recruits where each gives `per_recruit` spawning output; nearly nil past collapse."""
    ssb0 = unfished_recruits(c, unfished) * unfished
    ssb = ssb0 * FORMS[c.kind].depletion(c, per_recruit / unfished, unfished)
    return at_least(ssb, 1e-4)[0] / per_recruit
