"""The loop's three programs. The year is an argument of each, so none is compiled again."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sca.advice.conditions import fleet_mix
from sca.advice.projection import Order, allowed_share, fish_year, outturn
from sca.advice.reference_points import reference_points
from sca.engine.dynamics.population import State, Year
from sca.engine.dynamics.recruitment import Outlook
from sca.engine.dynamics.spawning_run import resting_z
from sca.engine.dynamics.survival import survival
from sca.engine.expected.values import predict
from sca.engine.likelihoods import Prediction
from sca.engine.objective import Stock, stock
from sca.engine.rates_at_age import Fates, Schedule, in_year
from sca.engine.shape import Arrays, Shape

NO_QUOTA = -1.0


class Demand(NamedTuple):
    """By (season, fishery): take `catch` where there is one, and else fish at `f`."""

    f: np.ndarray  # where a pool shares a catch, in proportion to this
    catch: np.ndarray  # retained, by the whole of the fishery's pool
    in_weight: np.ndarray  # (fishery,)
    pool: np.ndarray  # (fishery, fishery): those that take one catch between them


class Fishing(NamedTuple):
    """A year that was fished."""

    lived: Year
    biomass: Array
    escapement: Array
    landed: Array  # (season, fishery, sex), in tonnes or thousands as the fleet counts them
    missed: Array  # (fishery,): the share of a catch that could not be taken
    allowed: Array  # the share of the fishing that the ramp allows


def begin(shape: Shape, values: Array, arrays: Arrays, plan: Arrays) -> tuple[Stock, Arrays]:
    """The stock, and the numbers that rules rest on."""
    fitted, a = stock(shape, values, arrays), arrays["recruitment"]
    points = reference_points(shape, arrays, fitted, plan)
    mix, recent = (
        fleet_mix(fitted, plan["fleets"], plan["relative_f_years"], given)
        for given in (plan["relative_f"], 0.0)
    )
    return fitted, {
        "points": points.rows,
        "reached": points.reached,
        "ssb0": fitted.history.ssb0,
        "share": mix.share,
        "held": mix.held,
        "recent_share": recent.share,
        "recent": recent.recent,
        "sigma": fitted.v[a["sigma"]],
        "autocorrelation": fitted.v[a["autocorrelation"]],
    }


def step(
    shape: Shape,
    arrays: Arrays,
    schedule: Schedule,
    outlook: Outlook,
    state: State,
    index: Array,
    recruitment: Array,
    demand: Demand,
    ramp: Array,
) -> Fishing:
    """`recruitment` is the deviation and the log bias correction.

    `ramp` is the control rule's levels, and then the spawning output that they are shares of.
    """
    year, a = in_year(schedule, index), arrays["fisheries"]
    prospect = in_year(outlook, index)._replace(deviation=recruitment[0], bias=recruitment[1])
    sexes, wanted = a["sex"], jnp.asarray(demand.catch >= 0)
    f = jnp.where(wanted, demand.f, jnp.minimum(demand.f, arrays["max_f"]))[..., None] * sexes
    by_weight, by_number = map(Fates._fields.index, ("retained_weight", "retained_numbers"))
    fate = jnp.where(demand.in_weight, by_weight, by_number)
    order = Order(
        f=f,
        catch=jnp.broadcast_to((demand.catch * wanted)[..., None], f.shape),
        wanted=wanted,
        fate=jnp.broadcast_to(fate, wanted.shape),
        apart=jnp.zeros(wanted.shape, bool),  # a quota by sex is given to that sex's own fishery
        pool=jnp.asarray(demand.pool),
        unmet=jnp.zeros(len(sexes)),
    )
    lived, f, missed = fish_year(shape, arrays, year, prospect, state, order)
    result = outturn(shape, arrays, year, lived, f)
    catch = Fates(*result.catch)
    landed = jnp.where(a["in_weight"][:, None], catch.retained_weight, catch.retained_numbers)
    # The forecast's year knows its F only as Z. Observations need it as a fitted year has it.
    lived = lived._replace(
        fished=lived.fished._replace(f=result.fleet_f),
        catch=Fates(*result.catch.sum(-1)),
        landings=landed.sum(-1) * year.catch_multiplier * a["fishes"],
        f=result.f,
    )
    allowed = allowed_share(ramp[:-1], lived.ssb, ramp[-1])
    return Fishing(
        lived, result.biomass[0].sum(), _escapement(shape, year, lived), landed, missed, allowed
    )


def _escapement(shape: Shape, year: Schedule, lived: Year) -> Array:
    """The year's spawning output, less that of the spawners which are caught later in the year."""
    later = np.array(shape.season_lengths) * (np.arange(shape.seasons) >= shape.spawning_season)
    later[shape.spawning_season] -= shape.spawning_time
    z, s = lived.fished.z, shape.spawning_season
    if shape.spawners == "escapement":  # which has already lost what the run's fleets take
        z = z.at[s].set(resting_z(shape, z[s]))
    fishing = jnp.tensordot(later, z - year.natural_mortality, 1)
    return jnp.sum(lived.spawners * survival(fishing) * year.spawning_output)


def observe(
    shape: Shape, arrays: Arrays, true: Stock, added: Year, deviations: Array
) -> dict[str, Prediction]:
    """What each row of data is expected to be, with these years and deviations as the last."""
    count, a = len(deviations), arrays["recruitment"]
    years = jax.tree.map(lambda x, y: jnp.concatenate([x[:-count], y]), true.history.years, added)
    place = shape.ages - 1 + np.arange(shape.years - count, shape.years)
    slots = a["deviations"].at[place].set(len(true.v) + np.arange(count))
    return predict(
        shape,
        jnp.concatenate([true.v, deviations]),
        arrays | {"recruitment": a | {"deviations": slots}},
        true.blocks,
        true.schedule,
        true.history._replace(years=years),
    )[0]
