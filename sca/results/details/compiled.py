"""All that the tables of a fit's details need from the engine, as one compiled program."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from sca.engine.expected import recaptures as tag_terms
from sca.engine.objective import Stock, outcome
from sca.engine.dynamics.recruitment import deviations
from sca.engine.rates_at_age import by_sex, in_year
from sca.engine.shape import Arrays, Shape
from sca.engine.dynamics.spawning_run import run_keys
from sca.engine.stock_recruit import expected_recruits


def seen(shape: Shape, values: Array, arrays: Arrays) -> Arrays:
    stock, predictions, terms = outcome(shape, values, arrays)
    v, made, schedule, past = stock
    years, first = past.years, in_year(past.outlook, 0)
    ssb = jnp.linspace(1e-9, 1.05, 100) * jnp.maximum(years.ssb.max(), past.ssb0)
    curve = expected_recruits(shape.stock_recruit.bind(first.curve), ssb, first.unfished)
    found = {
        "predictions": predictions,
        "terms": terms,
        "landings": years.landings,
        "catch": years.catch,
        "landed_by_sex": _landed_by_sex(shape, arrays, stock),
        "numbers": by_sex(shape, years.numbers[:, 0]),
        "ssb": years.ssb,
        "recruited": years.recruited,
        "deviations": deviations(shape, v, arrays)[0],
        "sigma": v[arrays["recruitment"]["sigma"]],
        "autocorrelation": v[arrays["recruitment"]["autocorrelation"]],
        "curve": jnp.stack([ssb, curve]),
        "gears": made.gears,
        "biology": _biology(shape, arrays, stock),
        "precision": {
            name: jnp.exp(v[a["log_precision"]]) * a["precision_factor"]
            for name, a in arrays["tables"].items()
            if "log_precision" in a
        },
    }
    if years.removed is not None:
        found["removed"] = years.removed.classes
    if schedule.movement is not None:
        found["movement"] = in_year(schedule.movement, arrays["last_data_year"])
    if "tagging" in arrays:
        found["tagging"] = tag_terms.expected_recaptures(shape, v, arrays, schedule, years)
        found["overdispersion"] = v[arrays["tagging"]["overdispersion"]]
    if "recoveries" in arrays:
        chance = tag_terms.recovery_fates(shape, v, arrays, made, schedule, years).recaptured
        found["recoveries"] = chance, tag_terms.fitted_chance(arrays["recoveries"], chance)
    return found


def _landed_by_sex(shape: Shape, arrays: Arrays, stock: Stock) -> Array:
    """Thousands of fish by (year, season, fishery, sex)."""
    years, retained = stock.history.years, stock.schedule.fates.retained_numbers[: shape.years]
    exposed = years.numbers * years.fished.exposure
    met = jnp.einsum("kp,yspga->yskga", arrays["fisheries"]["area"], exposed)
    return years.fished.f[..., None] * by_sex(shape, met * retained).sum(-1)


def _biology(shape: Shape, arrays: Arrays, stock: Stock) -> Arrays:
    """By (group, age), in the last year of data."""
    now, sizes = arrays["last_data_year"], stock.blocks.sizes
    year, state = in_year(stock.schedule, now), in_year(arrays["biology_state"], now)
    durations, middle = np.array(shape.season_lengths), shape.moment(0, shape.middle_subseason)
    found = {
        "length": sizes.length[state, 0, 0],
        "length_sd": sizes.sd[state, 0, 0],
        "weight": year.weight[0],
        "maturity": year.maturity,
        "spawning_output": year.spawning_output,
        "natural_mortality": jnp.tensordot(durations, year.natural_mortality[:, 0], 1),
        "key": sizes.keys[state, middle],
    }
    if shape.states > 1:  # the tables show the spawning state's group, so it stands for all
        found["maturity"] = stock.blocks.body.maturity[state]
        found["spawning_output"] *= found["maturity"]
        found["run_key"] = run_keys(shape, sizes.keys, stock.blocks.body.maturity_at_length)[
            state, middle
        ]
    return found
