"""BFGS as one loop that stays on the device.

Each turn computes the objective once, whether for a new step or to shorten the last. So the model
is compiled once, and under `vmap` no run waits for another's line search.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

_EVALUATIONS = 1000
_IDLE = 12  # evaluations in a row without gain. The slowest run holds up all that are with it.


class _State(NamedTuple):
    z: Array  # the lowest point so far
    value: Array
    gradient: Array
    inverse: Array  # of the curvature
    length: Array | float = 1.0  # of the next step, as a share of Newton's
    evaluations: Array | int = 0
    idle: Array | int = 0


def bfgs(
    objective: Callable[[Array], tuple[Array, Array]], start: Array, tolerance: ArrayLike
) -> Array:
    """Descend until the gradient is shorter than `tolerance`, from a curvature of about one.

    `objective` gives a value and its gradient. Where either is not finite, the step is shortened.
    """

    def going(state: _State) -> Array:
        steep = (jnp.linalg.norm(state.gradient) > tolerance) | (state.evaluations == 0)
        return jnp.asarray(steep & (state.evaluations < _EVALUATIONS) & (state.idle < _IDLE))

    def turn(state: _State) -> _State:
        step = -state.length * (state.inverse @ state.gradient)
        value, gradient = objective(state.z + step)
        # NaN sorts last. A sort also keeps XLA's CPU compiler from making one kernel of the whole
        # loop, which takes it many minutes.
        finite = jnp.isfinite(jnp.sort(abs(jnp.append(gradient, value)))[-1])
        rise, slope = jnp.where(finite, value - state.value, jnp.inf), state.gradient @ step
        # The last steps gain less than the objective's rounding error, but the slope still tells.
        flatter = (rise <= 1e-12 * abs(state.value)) & (abs(gradient @ step) < -0.9 * slope)
        change = gradient - state.gradient
        bends = step @ change > 0
        inverse = jnp.where(bends, _updated(state.inverse, step, change), state.inverse)
        longer = jnp.where(bends | (state.evaluations == 0), 1, 3 * state.length)
        shorter = state.length * jnp.clip(slope / (2 * (slope - rise)), 0.1, 0.5)
        taken = _State(state.z + step, value, gradient, inverse, longer)
        lower = finite & ((rise <= 1e-4 * slope) | flatter)
        after: _State = jax.tree.map(
            lambda new, old: jnp.where(lower, new, old), taken, state._replace(length=shorter)
        )
        idle = jnp.where(lower & (rise < -1e-11), 0, state.idle + 1)
        return after._replace(evaluations=state.evaluations + 1, idle=idle)

    # With no gradient, the first turn computes the objective at the start.
    first = _State(start, jnp.array(jnp.inf), jnp.zeros_like(start), jnp.eye(len(start)))
    return jax.lax.while_loop(going, turn, first).z


def _updated(inverse: Array, step: Array, change: Array) -> Array:
    """Nocedal and Wright (2006), equation 6.17, multiplied out so that no two matrices meet."""
    scaled, moved = step / (step @ change), inverse @ change
    cross = jnp.outer(scaled, moved)
    return inverse - cross - cross.T + (step @ change + change @ moved) * jnp.outer(scaled, scaled)
