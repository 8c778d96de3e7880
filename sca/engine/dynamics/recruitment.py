"""Recruitment in each year, and the penalties on its deviations."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.nn import sigmoid

from sca.engine.shape import Arrays, Shape
from sca.engine.stock_recruit import expected_recruits, year_r0
from sca.engine.variation import lagged
from sca.model.recruitment import Survivorship


class Outlook(NamedTuple):
    """What makes recruits of spawners. Axes are as in a `Schedule`."""

    curve: Array  # the numbers for `shape.stock_recruit.bind`
    unfished: Array  # the unfished spawning output per recruit that the curve is scaled to
    r0: Array  # that deviations and future recruits may rest on, in place of the curve
    log_shift: Array  # regime and cycle
    bias: Array  # the log of the bias correction, to subtract
    deviation: Array
    first: Array  # one in the first year
    deviates: Array  # whether the year has a deviation
    future: Array  # one in the years that `FutureRecruitment` governs
    mean_weight: Array  # the year's share in the mean that it may use


class Recruited(NamedTuple):
    recruits: Array
    expected: Array  # before the deviation, and after the bias correction


def deviations(shape: Shape, v: Array, arrays: Arrays) -> tuple[Array, Array]:
    """Deviations and log bias corrections, from the birth of the first year's oldest age."""
    a = arrays["recruitment"]
    raw = v[a["deviations"]]
    if "sum_zero" in shape.recruitment:
        raw -= a["centring"] * (raw @ a["main"])
    return raw, a["bias"] * 0.5 * v[a["sigma"]] ** 2


def outlook(shape: Shape, v: Array, arrays: Arrays, unfished: Array, virgin: Array) -> Outlook:
    a = arrays["recruitment"]
    deviation, bias = (x[shape.ages - 1 :] for x in deviations(shape, v, arrays))
    shift = v[a["shift"]].sum(-1)
    years = 1.0 * (jnp.arange(len(bias)) == 0), a["deviates"], a["future"], a["mean_weight"]
    r0 = jax.vmap(lambda x: year_r0(shape.stock_recruit.bind(x), virgin))(v[a["curve"]])
    return Outlook(v[a["curve"]], unfished, r0, shift, bias, deviation, *years)


def recruit(shape: Shape, arrays: Arrays, year: Outlook, ssb: Array, mean: Array) -> Recruited:
    """One year's recruits. `mean` is that of the years that future recruitment may rest on."""
    a, c = arrays["recruitment"], shape.stock_recruit.bind(year.curve)
    ssb = ssb + a["added_spawners"]
    expected = expected_recruits(c, ssb, year.unfished) * jnp.exp(year.log_shift - year.bias)
    basis = expected
    if "future_unfished" in shape.recruitment:
        basis = year.r0 * jnp.exp(-year.bias)
    elif "future_mean" in shape.recruitment:
        basis = mean
    expected = jnp.where(year.future > 0, a["future_multiplier"] * basis, expected)
    centre = expected
    if "about_unfished" in shape.recruitment:
        centre = jnp.where(year.deviates & (year.future == 0), year.r0, expected)
    recruits = centre * jnp.exp(year.deviation)
    if c.kind is Survivorship:  # no more recruits than pups
        recruits += (ssb - recruits) * sigmoid(100 * (recruits / ssb - 1))
    return Recruited(recruits, expected)


def recruitment_penalties(
    shape: Shape, v: Array, arrays: Arrays, recruited: Recruited, natural_mortality: Array
) -> dict[str, Array]:
    """By component. `natural_mortality` sets how many cohorts the initial regime stands for."""
    if "deviations" not in shape.recruitment:
        return {}
    a, before = arrays["recruitment"], shape.ages - 1
    sigma, rho = v[a["sigma"]], v[a["autocorrelation"]]
    regime = 0.5 * (v[a["initial_regime"]] * (1 / natural_mortality - 0.5) / sigma) ** 2
    if "random" in shape.recruitment:
        return {"initial_regime": regime}
    deviation = residual = deviations(shape, v, arrays)[0]
    if "about_unfished" in shape.recruitment:
        fitted = jnp.log(recruited.recruits / recruited.expected)
        residual = jnp.concatenate([deviation[:before], fitted, deviation[before + shape.years :]])

    def squares(x: Array, years: Array, first: Array | float = 0.0) -> Array:
        memory = rho * (1 - first)
        return (x - memory * lagged(x)) ** 2 / (1 - memory**2) @ years / (2 * sigma**2)

    main = squares(residual, a["fitted"], a["first"])
    main += arrays["log_sd_terms"] * a["bias"].sum() * jnp.log(sigma)
    if "sum_zero" in shape.recruitment:
        # Centring leaves the mean free; this pins it, and is zero at the optimum.
        main += 1e4 * (v[a["deviations"]] @ a["main"] / jnp.maximum(a["main"].sum(), 1)) ** 2
    late = a["late_weight"] * squares(deviation, a["late"], 1.0)
    ahead = a["forecast"] + a["late"] * ("autocorrelation" in shape.recruitment)
    if "sum_penalised" in shape.recruitment:
        regime += (residual @ a["fitted"]) ** 2
    return {
        "recruitment": main,
        "forecast_recruitment": late + squares(deviation, ahead),
        "initial_regime": regime,
    }
