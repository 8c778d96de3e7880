"""What becomes of tags: arithmetic on rates by (release, period), shared by every tag model."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from sca.engine.dynamics.survival import survival, time_alive
from sca.numerics.trees import Array


class TagFates(NamedTuple):
    """Shares of tags that end a period in each way. `at_large` are those left for the next."""

    recaptured: Array
    dead: Array  # of other causes, or caught and not reported
    shed: Array
    at_large: Array


def period_fates(reported_f: ArrayLike, z: ArrayLike, retention: ArrayLike = 1.0) -> TagFates:
    """The fates of the tags present at the start of a year. `reported_f` is a part of `z`.

    A share 1 - `retention` of the survivors shed their tag as the year ends.
    """
    alive = survival(z)
    recaptured = jnp.multiply(reported_f, time_alive(z))
    kept = alive * jnp.asarray(retention)
    return TagFates(recaptured, 1 - alive - recaptured, alive - kept, kept)


def follow(yearly: TagFates, lag: Array, initial_loss: ArrayLike = 0.0) -> TagFates:
    """Each year's fates as shares of the tags released. `lag` is the years since release."""
    out = lag >= 0
    carried = jnp.where(out, yearly.at_large, 1.0)
    before = jnp.concatenate([jnp.ones_like(carried[..., :1]), carried[..., :-1]], axis=-1)
    present = jnp.where(out, jnp.cumprod(before, axis=-1), 0.0) * jnp.subtract(1, initial_loss)
    fates = TagFates(*(present * share for share in yearly))
    return fates._replace(shed=fates.shed + jnp.where(lag == 0, initial_loss, 0.0))


def availability(latent: Array, lag: Array) -> Array:
    """The multiplier on F at each time at liberty: `latent`, and one once that runs out."""
    return jnp.append(latent, 1.0)[jnp.clip(lag, 0, len(latent))]


def multinomial(chance: Array, recaptured: Array, released: Array) -> Array:
    """Each release's negative log-likelihood, with "never seen again" as its last fate.

    The multinomial coefficient is left out.
    """
    seen = _count_times_log(recaptured, chance).sum(axis=-1)
    unseen = _count_times_log(released - recaptured.sum(axis=-1), 1 - chance.sum(axis=-1))
    return -seen - unseen


def log_coefficient(recaptured: Array, released: Array) -> Array:
    """What `multinomial` leaves out of the log-likelihood."""
    unseen = released - recaptured.sum(axis=-1)
    return gammaln(released + 1) - gammaln(recaptured + 1).sum(axis=-1) - gammaln(unseen + 1)


def _count_times_log(count: Array, chance: Array) -> Array:
    return count * jnp.log(jnp.where(count > 0, chance, 1.0))
