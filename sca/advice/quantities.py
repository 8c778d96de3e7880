"""All of the advice as one pure function of the parameters, for the delta method and for MCMC.

It has first derivatives in forward mode. `plan.lower_plan` makes its last argument.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from sca.advice.conditions import fleet_mix
from sca.advice.projection import Outturn, count_spawners, outturn, project, prospect, scan_ahead
from sca.advice.reference_points import COLUMN, POINT, reference_points, spr_by_year
from sca.engine.dynamics.fishing import Fished, Season, fish_at_equilibrium
from sca.engine.dynamics.population import State, Year, advance, start
from sca.engine.dynamics.spawning_run import spawning_interval
from sca.engine.objective import Stock, stock
from sca.engine.rates_at_age import Fates, by_sex, in_year
from sca.engine.shape import Arrays, Shape

SERIES = (
    *("ssb", "recruits", "f", "biomass", "catch", "depletion"),
    *("ssb_over_ssb_msy", "f_over_f_msy", "summary_f"),
)
"""The rows of "series", whose years run on past the forecast, as padding."""

REFERENCES = ("ssb0", "ssb_unfished", "ssb_msy", "first_year", "last_year", "curve")
"""The items of "references": levels of spawning output."""

STATUS = ("ssb", "ssb_over_ssb0", "f_benchmark", "generation_time", "years_back")
"""The items of "status"."""


def quantities(shape: Shape, values: Array, arrays: Arrays, plan: Arrays) -> dict[str, Array]:
    fitted = stock(shape, values, arrays)
    b, report, past = plan["benchmarks"], plan["report"], fitted.history
    ahead = fleet_mix(fitted, plan["fleets"], plan["relative_f_years"], plan["relative_f"])
    points = reference_points(shape, arrays, fitted, plan)
    at = {name: points.rows[:, column] for name, column in COLUMN.items()}
    years = _fitted_years(shape, arrays, fitted)
    now, msy = arrays["last_data_year"], POINT["f_msy"]
    ssb = past.years.ssb
    references = jnp.array(
        [
            past.ssb0,
            at["ssb"][POINT["unfished"]],
            at["ssb"][msy],
            ssb[0],
            ssb[now],
            points.curve_ssb0,
        ]
    )
    results = {}
    if (a := plan.get("forecast")) is not None:
        target = jnp.append(at["multiplier"], jnp.array([ahead.recent, a["f"]]))[a["target"]]
        # A fleet with a share of the catch needs some F to scale.
        ahead = ahead._replace(share=ahead.share + a["seed_f"] * (ahead.share.sum(0) == 0))
        future = project(shape, arrays, fitted, a, ahead, target, references[a["anchor"]])
        years = jax.tree.map(lambda *x: jnp.concatenate(x), years, future.years)
        results = {name: x for name, x in future._asdict().items() if name != "years"}

    ssb = years.ssb.sum(1)
    unfished = references[report["depletion_of"]]
    if "dynamic" in report:
        unfished = _never_fished(shape, arrays, fitted, report["dynamic"], len(ssb))
    f_unit = jnp.append(at["f"], 1.0)[report["f_relative_to"]]
    series = {
        "ssb": ssb,
        "recruits": years.recruits.sum(1),
        "f": _reported(years.f / f_unit, report["f"]),
        "biomass": years.biomass[:, 0].sum(1),
        "catch": Fates(*years.catch.swapaxes(0, 1)).dead_weight.sum((1, 3)) @ b["in_yield"],
        "depletion": _reported(ssb / (report["fraction"] * unfished), report["depletion"]),
        "ssb_over_ssb_msy": ssb / at["ssb"][msy],
        "f_over_f_msy": years.f / at["f"][msy],
        "summary_f": years.f,
    }
    f = past.years.f @ report["status_years"][: shape.years]
    spawners, generation = _spawners(shape, fitted, years), _generation_time(shape, fitted)
    generation = jnp.where(report["generation_time"] > 0, report["generation_time"], generation)
    back = jnp.round(3 * jnp.nan_to_num(generation)).astype(int)
    then = jnp.maximum(now + 1 - back, 0)
    if shape.states > 1:
        results["spawning_interval"] = spawning_interval(shape, fitted.v, arrays)
    return results | {
        "series": jnp.stack([series[name] for name in SERIES]),
        "points": points.rows,
        "reached": points.reached,
        "yield_curve": points.curve,
        "recent_f": points.recent_f + b["relative_f"].sum(),
        "references": references,
        "status": jnp.array([ssb[now], ssb[now] / past.ssb0, f, generation, back]),
        "ratios": jnp.stack([ssb[now] / at["ssb"], f / at["f"]]),  # to each point's
        "spawners": spawners,
        "generations": jnp.stack(
            [spawners[now + 1], spawners[then], spawners[now + 1] / spawners[then]]
        ),
        "areas": jnp.stack([years.ssb, years.recruits]),
        "biomass": years.biomass,
        "fleet_f": years.fleet_f,
        "fleet_catch": lax.stop_gradient(years.catch),
    }


def intensities(shape: Shape, values: Array, arrays: Arrays, plan: Arrays) -> Array:
    """Each fitted year's SPR, and 1 − SPR: over that at a reference point, if the plan has one."""
    fitted, unit = stock(shape, values, arrays), jnp.ones(())
    spr = spr_by_year(shape, arrays, fitted.schedule, fitted.history.years.fished.f)
    if "point" in plan:
        unit -= reference_points(shape, arrays, fitted, plan).rows[plan["point"], COLUMN["spr"]]
    return jnp.stack([spr, (1 - spr) / unit])


def _fitted_years(shape: Shape, arrays: Arrays, fitted: Stock) -> Outturn:
    def one_year(index: Array, lived: Year) -> Outturn:
        f = lived.fished.f[..., None] * arrays["fisheries"]["sex"]
        return outturn(shape, arrays, in_year(fitted.schedule, index), lived, f)

    years = fitted.history.years
    return jax.vmap(one_year)(jnp.arange(shape.years), years)._replace(f=years.f)


def _reported(x: Array, a: Arrays) -> Array:
    """A series as the model asks for it: logged, and then as a running mean."""
    x = jnp.where(a["log"], jnp.log(jnp.where(a["log"], x, 1)), x)
    if "window" not in a:
        return x
    used = a["window"] >= 0  # (year, lag): the years in each mean
    return jnp.where(used, x[a["window"]], 0).sum(1) / used.sum(1)


def _spawners(shape: Shape, fitted: Stock, years: Outturn) -> Array:
    """(year, kind of spawner, sex and then total), from the equilibrium before the first."""
    first, year = fitted.history.start, in_year(fitted.schedule, 0)
    start, alive = first.initial.numbers[0], first.initial.spawners
    mature = alive * year.maturity, start * year.maturity_at_start
    initial = first.initial_recruits * count_spawners(shape, mature, start, alive)
    spawners = jnp.concatenate([initial[None], years.spawners])
    return jnp.concatenate([spawners, spawners.sum(-1, keepdims=True)], -1)


def _generation_time(shape: Shape, fitted: Stock) -> Array:
    """The females' age at 50% maturity, plus one over the M of the mature, in the first year."""
    year, unfished = in_year(fitted.schedule, 0), fitted.history.start.unfished
    mature = unfished.spawners * year.maturity
    m = jnp.tensordot(np.array(shape.season_lengths), year.natural_mortality, 1)
    alive, mature, dying = (
        by_sex(shape, x.sum(0))[0] for x in (unfished.spawners, mature, mature * m)
    )
    share = mature / jnp.where(alive > 0, alive, 1)
    older = jnp.maximum(jnp.argmax(share >= 0.5), 1)
    age = older - (share[older] - 0.5) / (share[older] - share[older - 1])
    age += (sum(shape.season_lengths[: shape.spawning_season]) + shape.spawning_time) / sum(
        shape.season_lengths
    )
    return jnp.where(share.max() >= 0.5, age + mature.sum() / dying.sum(), jnp.nan)


def _never_fished(shape: Shape, arrays: Arrays, fitted: Stock, a: Arrays, length: int) -> Array:
    """Spawning output by year with the same recruitment deviations, and no fishing ever."""
    fisheries = {**arrays["fisheries"], "initial_f": a["no_f"]}
    first = start(shape, fitted.v, {**arrays, "fisheries": fisheries}, fitted.schedule).state

    def harvest(_: int, now: Season, numbers: Array) -> Fished:
        return fish_at_equilibrium(shape, now, jnp.zeros(len(now.dead)), arrays["max_f"])

    def one_year(now: Stock, state: State, index: Array) -> Any:
        year, outlook = in_year(now.schedule, index), prospect(shape, now, a, index)
        seen = (index < shape.years) | a["future_deviations"]
        outlook = outlook._replace(bias=outlook.bias * seen, deviation=outlook.deviation * seen)
        lived = advance(shape, arrays, year, outlook, state, harvest)
        return lived.following, lived.ssb, (lived.ssb, lived.following.numbers)

    return scan_ahead(shape, arrays, fitted, a, one_year, first, jnp.arange(length))
