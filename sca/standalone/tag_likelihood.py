"""The Brownie model's likelihood, as functions of its parameters."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from sca.engine.dynamics import tags
from sca.numerics.trees import Array

SCALARS = ("natural_mortality", "retention", "reporting", "initial_loss")


class TagShape(NamedTuple):
    """Parameters come in this order: F by year, `SCALARS`, and latent effects.

    In the classic form they are the recovery rates by year, and then the survival rates.
    """

    years: int
    form: str  # "printed", "lagged" or "classic"


class Counts(NamedTuple):
    released: Array  # by release
    recaptured: Array  # by release and year
    lag: Array  # years since release


def recovery_probabilities(shape: TagShape, values: Array, counts: Counts) -> Array:
    """The probability that a tag of each release is recovered in each year."""
    lag, rates, rest = counts.lag, values[: shape.years], values[shape.years :]
    if shape.form == "classic":
        alive = jnp.append(rest, 0.0)
        return tags.follow(
            tags.TagFates(rates, 1 - alive - rates, 0 * alive, alive), lag
        ).recaptured
    m, retention, reporting, initial_loss = rest[: len(SCALARS)]
    available = tags.availability(rest[len(SCALARS) :], lag)
    f = available * rates
    yearly = tags.period_fates(reporting * f, f + m, retention)
    if shape.form == "lagged":
        late_f = available * jnp.concatenate([rates[:1], rates[:-1]])
        late = tags.period_fates(0.0, late_f + m, retention).at_large
        yearly = yearly._replace(at_large=jnp.where(lag == 0, 1.0, late))
    return tags.follow(yearly, lag, initial_loss).recaptured


def objective(shape: TagShape, values: Array, counts: Counts) -> Array:
    probability = recovery_probabilities(shape, values, counts)
    # The lagged and classic forms can recover more tags than there are, which is no model at all.
    possible = jnp.where(probability.sum(axis=1).max() <= 1, 0.0, jnp.inf)
    return tags.multinomial(probability, counts.recaptured, counts.released).sum() + possible


def log_likelihoods(shape: TagShape, values: Array, counts: Counts) -> Array:
    """The log probability of each release's fates."""
    probability = recovery_probabilities(shape, values, counts)
    kernel = tags.multinomial(probability, counts.recaptured, counts.released)
    return tags.log_coefficient(counts.recaptured, counts.released) - kernel


def fates_and_information(shape: TagShape, values: Array, counts: Counts) -> tuple[Array, Array]:
    """The probabilities, with "never" in a last column, and Fisher's information.

    Unlike the Hessian, the information shows a ridge even where a bound has stopped the fit.
    """

    def fates(values: Array) -> Array:
        probability = recovery_probabilities(shape, values, counts)
        return jnp.column_stack([probability, 1 - probability.sum(axis=1)])

    probability, slope = fates(values), jax.jacfwd(fates)(values)
    weight = jnp.where(probability > 0, counts.released[:, None] / probability, 0.0)
    return probability, jnp.einsum("ry,rya,ryb->ab", weight, slope, slope)
