"""From the parameter vector to every value that the model reads, in every year.

The result is one flat vector. Lowering turns each use of a parameter into a *slot*, an index
into it, so the rest of the engine knows nothing of blocks, trends, deviations or offsets.
"""

import jax.numpy as jnp
from jax import Array, lax
from jax.nn import sigmoid

from sca.engine.shape import Arrays, Shape, Variation
from sca.numerics.smooth import normal_cdf


def resolve(shape: Shape, values: Array, arrays: Arrays, density: Array | None = None) -> Array:
    """The parameters, then 0 and 1, then values by year, then values that are offsets.

    `density` is the stock's, by (measure, year), and zero if it is not given.
    """
    v = jnp.concatenate([values, jnp.array([0.0, 1.0])])
    yearly = [
        _by_year(kind, v, rows, arrays["span"], density).ravel()
        for kind, rows in zip(shape.variations, arrays["variations"], strict=True)
    ]
    v = jnp.concatenate([v, *yearly])
    for level in arrays["offsets"]:
        base, own, log = v[level["base"]], v[level["own"]], level["log"]
        v = jnp.concatenate([v, jnp.where(log, base * jnp.exp(own * log), base + own)])
    return v


def _by_year(kind: Variation, v: Array, rows: Arrays, span: Arrays, density: Array | None) -> Array:
    base = v[rows["base"]][:, None]
    x = jnp.broadcast_to(base, (len(base), len(span["years"])))
    if kind.blocks == "replace":
        x = v[rows["blocks"]].sum(-1)
    elif kind.blocks:
        x = _apply(kind.blocks, x, v[rows["blocks"]].sum(-1), rows)
    if kind.trend:
        x = x + _trend(kind.trend, base, v, rows, span)
    if kind.covariate:
        linked = _linked(kind.covariate, x, v[rows["link"]], rows["covariate"], rows)
        x = jnp.where(rows["spanned"], linked, x) if kind.covariate == "bounded" else linked
    if kind.deviations:
        steps = v[rows["deviations"]] * v[rows["sd"]][:, None]
        if kind.correlated:
            memory = v[rows["memory"]]
            _, walk = lax.scan(lambda w, d: (memory * w + d,) * 2, 0 * memory, steps.T)
            steps = walk.T
        steps = jnp.take_along_axis(steps, rows["position"], 1)
        x = jnp.where(rows["within"], _apply(kind.deviations, x, steps, rows), x)
        x = jnp.take_along_axis(x, rows["held"], 1)
    if kind.density:
        level = jnp.zeros_like(x) if density is None else density[rows["measure"]]
        x = _linked(kind.density, x, v[rows["density"]], level, rows)
    return x


def _linked(effect: str, x: Array, link: Array, series: Array, rows: Arrays) -> Array:
    slope, midpoint = link.T[..., None]
    return _apply(effect, x, slope * (series - midpoint * (effect == "logistic")), rows)


def _apply(effect: str, x: Array, change: Array, rows: Arrays) -> Array:
    if effect == "multiply":
        return x * jnp.exp(change)
    if effect == "logistic":
        return x * 2 * sigmoid(change)
    if effect == "bounded":
        lower, upper = rows["bounds"].T[..., None]
        logit = jnp.log((x - lower + 1e-7) / (upper - x + 1e-7))
        return lower + (upper - lower) * sigmoid(logit + change)
    return x + change


def _trend(scale: str, base: Array, v: Array, rows: Arrays, span: Arrays) -> Array:
    final, midpoint, width = v[rows["trend"]].T[..., None]
    first, last = span["first"], span["last"]
    if scale == "offset":
        final = _apply("bounded", base, 2 * final, rows)
        midpoint = first + (last - first) * sigmoid(2 * midpoint + jnp.log(2.0))
    elif scale == "share":
        lower, upper = rows["bounds"].T[..., None]
        final, midpoint = lower + (upper - lower) * final, first + (last - first) * midpoint
    years = jnp.append(jnp.clip(span["years"], first, last), last)
    ogive = normal_cdf((years - midpoint) / width)
    risen = ogive - ogive[:, :1]
    return (final - base) * risen[:, :-1] / risen[:, -1:]


def deviation_penalty(shape: Shape, v: Array, arrays: Arrays) -> Array:
    total = jnp.zeros(())
    for kind, rows in zip(shape.variations, arrays["variations"], strict=True):
        if kind.penalised:
            deviations, rho, count = v[rows["deviations"]], v[rows["rho"]], rows["used"].sum(1)
            innovations = (deviations - rho[:, None] * lagged(deviations)) * rows["used"]
            mean_square = (deviations**2).sum(1) / count
            sd = jnp.where(rows["with_log_sd"], v[rows["sd"]], 1.0)
            total += jnp.sum(
                0.5 * (innovations**2).sum(1) / (1 - rho**2)
                + count * jnp.log(sd)
                + rows["unit_variance"] * 100 * (1 - mean_square) ** 2
            )
    return total


def lagged(x: Array) -> Array:
    """Each element's predecessor on the last axis, and zero for the first."""
    return jnp.concatenate([jnp.zeros_like(x[..., :1]), x[..., :-1]], -1)
