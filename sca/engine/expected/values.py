"""Expected indices, discards and mean sizes, and the fit of every table of observations."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from sca.engine.dynamics.population import History
from sca.engine.dynamics.recruitment import deviations
from sca.engine.expected import compositions
from sca.engine.expected.samples import Samples, pooled, samples
from sca.engine.likelihoods import Prediction, on_error_scale, value_misfit
from sca.engine.rates_at_age import Blocks, Schedule
from sca.engine.shape import Arrays, Shape, Table


def predict(
    shape: Shape, v: Array, arrays: Arrays, made: Blocks, schedule: Schedule, past: History
) -> tuple[dict[str, Prediction], Array | None]:
    """Each table's prediction, and the log catchability of the fleets whose own floats."""
    if not shape.tables:
        return {}, None
    met = samples(shape, arrays, made, past.years)
    keys = arrays.get("fixed", {}).get("ageing")
    if keys is None:
        keys = compositions.ageing_keys(shape, v, arrays)
    predictions, floated = {}, None
    for table in shape.tables:
        a = arrays["tables"][table.name]
        match table.component:
            case "index":
                quantity = _indexed(shape, table, v, arrays, met, schedule, past)
                prediction, floated = _index(table, v, a, quantity, arrays["log_sd_terms"])
            case "discard":
                prediction = _discards(table, a, past, arrays["log_sd_terms"])
            case "mean_weight":
                prediction = _mean_size(shape, table, arrays, met)
            case "length":
                prediction = compositions.lengths(shape, table, v, arrays, met)
            case "age":
                prediction = compositions.ages(shape, table, v, a, met, keys)
            case "size_frequency":
                prediction = compositions.sizes(shape, table, v, arrays, met, made.body)
            case "pattern":
                prediction = compositions.patterns(table, v, a, met)
            case "size_at_age":
                prediction = compositions.size_at_age(shape, table, arrays, met, keys)
        predictions[table.name] = prediction
    return predictions, floated


def _indexed(
    shape: Shape,
    table: Table,
    v: Array,
    arrays: Arrays,
    met: Samples,
    schedule: Schedule,
    past: History,
) -> Array:
    """The quantity that each row follows."""
    a, years, first = arrays["tables"]["index"], past.years, past.start

    def biomass(i: Arrays) -> Array:
        if "weight_at_age" in i:
            return jnp.sum(met.by_age()[i["sample"]] * i["weight_at_age"], (1, 2))
        return jnp.sum(met.by_length(shape) * met.weight, (1, 2))[i["sample"]]

    def latest(yearly: Array, initial: Array, i: Arrays) -> Array:
        """As of the last spawning, which before the first is the initial equilibrium's."""
        return jnp.concatenate([initial[None], yearly])[i["spawning"]]

    def spawning(at_age: Array, i: Arrays) -> Array:
        initial = first.initial_recruits * first.initial.spawners * at_age[0]
        yearly = years.spawners * at_age[: shape.years, None]
        if "groups" in i:  # some rows see only the spawning run
            by_group = latest(yearly.sum(3), initial.sum(2), i)
            return jnp.einsum("rpg,rp,rg->r", by_group, i["area"], i["groups"])
        return jnp.sum(latest(yearly.sum((2, 3)), initial.sum((1, 2)), i) * i["area"], 1)

    def ssb(i: Arrays) -> Array:
        if "groups" in i:
            return spawning(schedule.spawning_output, i)
        initial = first.initial_recruits * first.initial.spawners * schedule.spawning_output[0]
        return jnp.sum(latest(years.ssb_by_area, initial.sum((1, 2)), i) * i["area"], 1)

    def deviation(i: Arrays) -> Array:
        return deviations(shape, v, arrays)[0][shape.ages - 1 + i["year"]]

    def rate(i: Arrays) -> Array:
        f = years.fished.f
        if schedule.predation is not None:
            f += schedule.predation[: shape.years]
        return jnp.sum(f.reshape(-1, f.shape[-1])[i["step"]] * i["fisheries"], 1)

    measures: dict[str, Callable[[Arrays], Array]] = {
        "biomass": biomass,
        "numbers": lambda i: met.by_age().sum((1, 2))[i["sample"]],
        "f": rate,
        "spawning_biomass": ssb,
        "spawning_numbers": lambda i: spawning(schedule.maturity, i),
        "depletion": lambda i: (ssb(i) + 1e-6) / (past.ssb0 + 1e-6),
        "recruits": lambda i: latest(years.recruited.recruits, first.initial_recruits, i),
        "recruitment_deviation": deviation,
        "recruitment_multiplier": lambda i: jnp.exp(deviation(i)),
        "prerecruits": lambda i: ssb(i) * jnp.exp(deviation(i)),
        "deviation": lambda i: v[i["deviation"]],
    }
    parts = [measures[name](rows) for name, rows in sorted(a["measures"].items())]
    return jnp.concatenate(parts)[a["order"]]


def _index(
    table: Table, v: Array, a: Arrays, quantity: Array, log_sd: Array
) -> tuple[Prediction, Array]:
    each = a["each"]
    quantity += v[each["offset"]]
    if "power" in table.options:
        raised = jnp.where(each["powered"], quantity, 1.0) ** (1 + v[each["power"]])
        quantity = jnp.where(each["powered"], raised, quantity)
    scaled, q = on_error_scale(quantity, each["log"], each["floor"]), v[each["q"]]
    centre = pooled(table, a, jnp.where(each["log"], scaled + q, scaled * q))
    sd = a["sd"] + v[a["extra_sd"]]

    # A floating catchability is the weighted mean of the log residuals.
    counted = a["floating"] * a["weight"]  # (fleet, row)
    shift = (a["observed"] - centre) / sd**2 + 0.5 * a["floats_on_mean"]
    log_q = (counted @ shift) / (counted @ sd**-2 + 1e-100)
    return value_misfit(table, a, centre + log_q @ a["floating"], sd, log_sd), log_q


def _discards(table: Table, a: Arrays, past: History, log_sd: Array) -> Prediction:
    catch = past.years.catch

    def total(numbers: Array, weight: Array) -> Array:
        numbers, weight = (x.reshape(-1, x.shape[-1])[a["step"]] for x in (numbers, weight))
        return jnp.sum(jnp.where(a["in_weight"][:, None], weight, numbers) * a["fisheries"], 1)

    met = total(catch.selected_numbers, catch.selected_weight)
    discarded = met - a["keeps"] * total(catch.retained_numbers, catch.retained_weight)
    discarded = jnp.where(a["fraction"], discarded / (met + 1e-7), discarded * a["unit"])
    discarded = pooled(table, a, discarded)
    if "compared_with" in a:
        discarded = jnp.where(jnp.isnan(a["compared_with"]), discarded, a["compared_with"])
    centre = on_error_scale(discarded, a["log"], 1e-30)
    return value_misfit(table, a, centre, a["sd"], log_sd)


def _mean_size(shape: Shape, table: Table, arrays: Arrays, met: Samples) -> Prediction:
    a = arrays["tables"][table.name]
    numbers, weight = met.by_length(shape)[a["sample"]], met.weight[a["sample"]]
    size = jnp.where(a["by_weight"][:, None, None], weight, arrays["lengths"]["middles"])
    mean = jnp.sum(numbers * size, (1, 2)) / (numbers.sum((1, 2)) + 1e-30)
    return value_misfit(table, a, pooled(table, a, mean), a["sd"], arrays["log_sd_terms"])
