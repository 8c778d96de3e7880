"""The engine as one function: from parameter values to the stock's history and the objective."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from sca.engine.dynamics.density import conditions, fitted_density
from sca.engine.dynamics.fishing import summary_f
from sca.engine.dynamics.population import Density, History, history, plus_group_share
from sca.engine.dynamics.recruitment import recruitment_penalties
from sca.engine.dynamics.removals import as_removed
from sca.engine.effects import effects_density
from sca.engine.expected.compositions import ageing_keys
from sca.engine.expected.recaptures import tag_terms
from sca.engine.expected.values import predict
from sca.engine.likelihoods import Prediction
from sca.engine.priors import priors, soft_bounds
from sca.engine.rates_at_age import Blocks, Schedule, blocks, in_year, schedule
from sca.engine.selectivity import selectivity_deviation_penalty
from sca.engine.shape import Arrays, Shape
from sca.engine.variation import deviation_penalty, resolve

# Each pass cuts the error in the plus group's size about a hundredfold.
_PLUS_GROUP_PASSES = 5


class Stock(NamedTuple):
    v: Array  # every value by slot
    blocks: Blocks
    schedule: Schedule
    history: History


class Outcome(NamedTuple):
    stock: Stock
    predictions: dict[str, Prediction]  # by table
    terms: dict[str, Array]  # weighted, by table (one for each row) or by penalty


def prepare(shape: Shape, values: Array, arrays: Arrays) -> Arrays:
    """`arrays` with the blocks that no free parameter reaches, which then cost nothing."""
    v = resolve(shape, values, arrays)
    made = blocks(shape, v, arrays)._asdict() if set(shape.fixed) & set(Blocks._fields) else {}
    made["ageing"] = ageing_keys(shape, v, arrays)
    return {**arrays, "fixed": {name: made[name] for name in shape.fixed}}


def stock(shape: Shape, values: Array, arrays: Arrays) -> Stock:
    """The population's history. What the caller does not use is dropped in compiling."""

    def lived(v: Array, made: Blocks, yearly: Schedule, density: Density | None = None) -> Stock:
        past = history(shape, v, arrays, made, yearly)._replace(density=density)
        if past.years.removed is not None:
            yearly = as_removed(arrays, yearly, past.years.removed)
        return Stock(v, made, yearly, past)

    if shape.follows_density:
        density = fitted_density(shape, values, arrays)
        return lived(*conditions(shape, arrays, density), density)
    v = resolve(shape, values, arrays)

    def run(plus_share: Array | None) -> Stock:
        made = blocks(shape, v, arrays, plus_share)
        return lived(v, made, schedule(shape, v, arrays, made))

    if (mixing := arrays["growth"].get("mixing")) is None:
        return run(None)

    # Under changing growth the plus group's size depends on the numbers entering it. Repeating
    # the whole history settles that, and keeps growth out of the loop over years.
    @partial(jax.checkpoint, prevent_cse=False)
    def again(plus_share: Array, _: None) -> tuple[Array, Stock]:
        result = run(plus_share)
        return plus_group_share(shape, result.history.years.numbers)[mixing], result

    guess = jnp.full((len(mixing), shape.groups), 0.5)
    return jax.tree.map(lambda x: x[-1], lax.scan(again, guess, length=_PLUS_GROUP_PASSES)[1])


def outcome(shape: Shape, values: Array, arrays: Arrays) -> Outcome:
    result = v, made, yearly, past = stock(shape, values, arrays)
    predictions, floated = predict(shape, v, arrays, made, yearly, past)
    terms = {
        name: prediction.misfit * arrays["tables"][name]["weight"] * arrays["emphasis"][name]
        for name, prediction in predictions.items()
    }
    terms |= _catch_terms(shape, v, arrays, result)
    terms |= tag_terms(shape, v, arrays, made, yearly, past.years)

    if "floated" in arrays:  # a prior on a floating catchability
        a = arrays["floated"]
        values = values.at[a["parameter"]].set(jnp.asarray(floated)[a["fleet"]])
    if (a := arrays.get("copied_q")) is not None:
        values = values.at[a["parameter"]].set(v[a["slot"]])
    crash = past.years.fished.crash.sum()
    deviations = deviation_penalty(shape, v, arrays)
    last = in_year(arrays["mortality"]["state"], shape.years - 1)
    middle_age = made.mortality[last, 0, 0, (shape.ages - 1) // 2]  # with no predation
    penalties = {
        **recruitment_penalties(shape, v, arrays, past.years.recruited, middle_age),
        "priors": priors(shape, values, arrays),
        "soft_bounds": soft_bounds(values, arrays),
        "deviations": deviations + selectivity_deviation_penalty(shape, v, arrays),
        "crash": (1 + 1000 * crash / (1000 + crash)) ** 2 - 1,
    }
    if (a := arrays.get("implementation_error")) is not None:
        errors = 0.5 * jnp.sum((v[a["slots"]] / a["sd"]) ** 2)
        penalties["forecast_recruitment"] = errors + penalties.get("forecast_recruitment", 0.0)
    if (cycle := arrays["recruitment"].get("balanced")) is not None:
        penalties["priors"] += 1e4 * jnp.expm1(v[cycle]).sum() ** 2
    if "ballpark" in arrays:
        penalties["f_ballpark"] = _ballpark(shape, arrays, result)
    terms |= {name: x * arrays["emphasis"][name] for name, x in penalties.items()}
    if "effects" in arrays:
        terms["random_effects"] = effects_density(v, arrays["effects"])
    return Outcome(result, predictions, terms)


def objective(shape: Shape, values: Array, arrays: Arrays) -> Array:
    """The negative log-likelihood, with priors and penalties."""
    return sum((x.sum() for x in outcome(shape, values, arrays).terms.values()), jnp.zeros(()))


def _catch_terms(shape: Shape, v: Array, arrays: Arrays, result: Stock) -> dict[str, Array]:
    """By (year, season, fishery), and by (season, fishery) before the first year."""
    if shape.pope:
        return {}
    a, first = arrays["fisheries"], result.history.start

    def misfit(name: str, predicted: Array) -> Array:
        observed = jnp.where(a[name] > 0, a[name], 1.0)
        # The tenth that is added to both keeps a catch that cannot be taken from costing all.
        z = jnp.log(1.1 * observed / (predicted + 0.1 * observed)) / a[f"{name}_sd"]
        return 0.5 * z**2 * (a[name] > 0) * arrays["emphasis"][name]

    terms = {"catch": misfit("catch", result.history.years.landings)}
    if "initial_f" in shape.recruitment:
        taken = first.initial.catch
        landed = jnp.where(a["in_weight"], taken.retained_weight, taken.retained_numbers)
        terms["equilibrium_catch"] = misfit("equilibrium_catch", first.initial_recruits * landed)
    return terms


def _ballpark(shape: Shape, arrays: Arrays, result: Stock) -> Array:
    a = arrays["ballpark"]
    year, lived = (in_year(x, a["year"]) for x in (result.schedule, result.history.years))
    measure = "apical" if shape.pope else "age_mean" if shape.summary_f == "age_mean" else "ages"
    f = summary_f(
        shape, arrays, year, lived.numbers[0], lived.survivors, lived.fished.f, lived.catch, measure
    )
    return 0.5 * jnp.log((a["f"] + 1e-6) / (f + 1e-6)) ** 2
