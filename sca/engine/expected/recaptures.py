"""The likelihoods of tags inside the stock model."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.nn import sigmoid
from jax.scipy.special import gammaln

from sca.engine.dynamics import tags
from sca.engine.dynamics.population import Year
from sca.engine.dynamics.spawning_run import run_keys
from sca.engine.dynamics.tagged import Tags, follow_fish, shares
from sca.engine.rates_at_age import Blocks, Schedule, in_year
from sca.engine.shape import Arrays, Shape

_SOME = 1e-12  # fish of any kind may be tagged, though the model has all but none of them


def tag_terms(
    shape: Shape, v: Array, arrays: Arrays, made: Blocks, schedule: Schedule, lived: Year
) -> dict[str, Array]:
    """Weighted negative log-likelihoods, one for each release."""
    terms = {}
    if (a := arrays.get("recoveries")) is not None:
        chance = recovery_fates(shape, v, arrays, made, schedule, lived).recaptured
        terms["recoveries"] = a["weight"] * tags.multinomial(
            fitted_chance(a, chance), a["recaptured"], a["released"]
        )
    if (a := arrays.get("tagging")) is not None:
        expected = expected_recaptures(shape, v, arrays, schedule, lived) + 1e-6
        total, observed = expected.sum(-1), a["recaptured"]
        by_fleet = -jnp.sum(observed * jnp.log(expected / total[..., None]), -1)
        in_all = _negative_binomial(observed.sum(-1), total, v[a["overdispersion"]][:, None])
        for name, misfit in (("tag_composition", by_fleet), ("tag_total", in_all)):
            terms[name] = a[name] * jnp.sum(misfit * a["fitted"], 1)
    return terms


def fitted_chance(a: Arrays, chance: Array) -> Array:
    """The chance of recovery in each fitted year, given none while the tags were mixing."""
    return chance * a["fitted"] / (1 - jnp.sum(chance * a["mixing"], 1, keepdims=True))


def recovery_fates(
    shape: Shape, v: Array, arrays: Arrays, made: Blocks, schedule: Schedule, lived: Year
) -> tags.TagFates:
    """The Brownie model's fates by (release, year), as shares of the tags released."""
    a = arrays["recoveries"]
    years, lag, loss = a["years"], a["lag"], v[a["initial_loss"]]
    reporting, retention = v[a["reporting"]], v[a["retention"]]
    available = tags.availability(v[a["latent"]], lag)
    durations = np.array(shape.season_lengths)

    def yearly(x: Array) -> Array:
        return x if len(x) == 1 else x[years]

    plain = len(lag) - len(a.get("kinds", ()))  # releases of unknown fish come first
    full_f = durations @ lived.fished.f[years] * a["full_f"]
    if "cycle" in a:
        rates = (full_f, available[:plain].T, reporting, retention)
        each_year = _through_the_cycle(shape, arrays, schedule, lived, *rates)
    else:
        f = available[:plain] * full_f.sum(-1)
        m = yearly(schedule.natural_mortality[:, :, a["area"], a["group"], -1]) @ durations
        each_year = tags.period_fates(reporting * f, f + m, retention)
    fates = tags.follow(each_year, lag[:plain], loss)
    if "kinds" not in a:
        return fates

    begins = (lag[plain:] == 0).T[:, None] * np.eye(shape.seasons)[0, :, None]
    multiplier = 1 + (available[plain:].T[..., None] - 1) * a["fisheries"]
    fish = _released_fish(shape, arrays, made, schedule, lived) * (1 - loss)
    followed = follow_fish(
        shape, arrays, schedule, lived, Tags(years, fish, begins, None, retention, multiplier)
    )
    landed = followed.recaptured.sum(1)
    recaptured = (landed @ a["fisheries"]).T * reporting
    known = tags.TagFates(
        recaptured,
        (followed.dead.sum(1) + landed.sum(-1)).T - recaptured,
        followed.shed.sum(1).T + loss * (lag[plain:] == 0),
        followed.at_large[:, -1].T,
    )
    return tags.TagFates(*map(jnp.concatenate, zip(fates, known, strict=True)))


def _through_the_cycle(
    shape: Shape, arrays: Arrays, schedule: Schedule, lived: Year, *rates: Array
) -> tags.TagFates:
    """The yearly fates of unknown fish, which spawn and rest as the oldest fish of their sex do.

    `rates` are by year: F by fishery, its multiplier by release, reporting and retention.
    """
    a = arrays["recoveries"]
    groups, year = a["cycle"]["groups"], a["cycle"]["released_in"]
    meets = ~arrays["spawning_run"]["fisheries"][:, None] | (np.arange(shape.states) == 0)
    tagged = (lived.numbers[year, 0, a["area"], :, -1][:, groups] + _SOME) * a["cycle"]["tagged"]
    assert schedule.transition is not None
    oldest = (
        np.array(shape.season_lengths) @ schedule.natural_mortality[:, :, a["area"], :, -1],
        schedule.transition[:, -1, :, :, -1][:, groups],
    )

    def one_year(states: Array, inputs: tuple[Array, ...]) -> tuple[Array, tags.TagFates]:
        index, full_f, available, reporting, retention = inputs
        m, transition = (x[..., groups] for x in in_year(oldest, index))
        states = jnp.where((index <= year)[:, None], tagged, states)
        states /= states.sum(1, keepdims=True)
        f = available[:, None] * (full_f @ (1.0 * meets))
        by_state = tags.period_fates(reporting * f, f + m, retention)
        fates = tags.TagFates(*(jnp.sum(states * x, 1) for x in by_state))
        return (states * by_state.at_large) @ transition, fates

    return tags.TagFates(*(x.T for x in lax.scan(one_year, tagged, (a["years"], *rates))[1]))


def _released_fish(
    shape: Shape, arrays: Arrays, made: Blocks, schedule: Schedule, lived: Year
) -> Array:
    """Fish as the stock has them, given what is known; as the fleets meet them if only sex is."""
    a = arrays["recoveries"]
    year = a["released_in"]
    selected = jnp.einsum("yskga,k->yga", schedule.fates.selected_numbers, a["fisheries"])
    keys = made.sizes.keys
    if "cycle" in a:
        keys = jnp.where(
            a["cycle"]["in_run"], run_keys(shape, keys, made.body.maturity_at_length), keys
        )
    keys = keys[:, shape.moment(0, shape.middle_subseason)]
    state = in_year(arrays["biology_state"], year)
    of_length = keys[state, :, :, a["length_bin"]]
    cases = [a["by_length"][:, None, None], a["by_age"][:, None, None]]
    likely = jnp.select(cases, [of_length, 1.0], in_year(selected, year))
    return shares((lived.numbers[year, 0] + _SOME) * (likely + _SOME)[:, None] * a["kinds"])


def tagging_fates(
    shape: Shape, v: Array, arrays: Arrays, schedule: Schedule, lived: Year
) -> tags.TagFates:
    """The fates of `Tagging`'s releases, as shares of those that keep their tag at first."""
    a = arrays["tagging"]
    fish = shares((lived.numbers[a["year"], a["season"]] + _SOME**3) * a["kinds"])
    followed = Tags(
        a["years"], fish, a["begins"], sigmoid(v[a["chronic_loss"]]), seen=a.get("seen")
    )
    return follow_fish(shape, arrays, schedule, lived, followed, as_ss3=True)


def expected_recaptures(
    shape: Shape, v: Array, arrays: Arrays, schedule: Schedule, lived: Year
) -> Array:
    """Reported tags by (release, seasons at liberty, fleet). The last period holds later ones."""
    a = arrays["tagging"]
    by_fleet = tagging_fates(shape, v, arrays, schedule, lived).recaptured @ a["fleets"]
    releases, periods, _ = a["recaptured"].shape
    pooled = jnp.zeros(a["recaptured"].shape).at[np.arange(releases), a["period"]].add(by_fleet)
    reported = sigmoid(v[a["reporting"]]) * jnp.exp(np.arange(periods)[:, None] * v[a["decay"]])
    return pooled * reported * (a["released"] * sigmoid(-v[a["initial_loss"]]))[:, None, None]


def _negative_binomial(count: Array, mean: Array, overdispersion: Array) -> Array:
    """The negative log probability, with variance `overdispersion` × `mean`."""
    size = mean / (overdispersion - 1)
    ways = gammaln(count + size) - gammaln(size) - gammaln(count + 1)
    return (size + count) * jnp.log(overdispersion) - count * jnp.log(overdispersion - 1) - ways
