"""Growth that varies among reaches and the basins that hold them."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sca.errors import InputError
from sca.inference.covariance import delta_method
from sca.inference.laplace import minimise_marginal
from sca.inference.problem import Parameters, Problem
from sca.life_history.checks import AGE, LABEL, POSITIVE, sample
from sca.life_history.curves import Growth
from sca.life_history.estimates import Estimates, along, table
from sca.life_history.growth import NAMES, pooled_curve, tag_optimum, tag_sample
from sca.life_history.units import LENGTHS, label, unit_name
from sca.numerics.curves import grow, von_bertalanffy
from sca.numerics.trees import Array

MAX_REACHES = 500

# Each set of effects, as the level at which it varies and the parameter that it moves.
_FROM_AGES = (("reach", "linf"), ("basin", "k"), ("reach", "k"), ("basin", "t0"), ("reach", "t0"))
_FROM_TAGS = (("basin", "linf"), ("reach", "linf"), ("basin", "k"))

Shape = tuple[tuple[str, ...], tuple[tuple[str, str], ...]]  # the means, and the sets of effects


def fit_hierarchical_growth(
    age: ArrayLike,
    length: ArrayLike,
    basin: ArrayLike,
    reach: ArrayLike,
    *,
    unit: str | None = None,
) -> Estimates:
    """Fit von Bertalanffy growth that varies among reaches of river and the basins that hold them.
    Reaches have normal effects on L∞, K and t0, and basins on K and t0.

    The rows are the means, the SDs of the error and of each set of effects, and each basin's and
    each reach's own parameters, named like `ohio.k` and `ohio.barkley.linf`.

    Args:
        age: each fish's age, in years.
        length: each fish's length.
        basin: the name of each fish's basin.
        reach: the name of each fish's reach, within its basin.
        unit: that of the lengths: "mm", "cm", "m" or "in".
    """
    places = {"basin": (basin, LABEL), "reach": (reach, LABEL)}
    fish, notes = sample(age=(age, AGE), length=(length, POSITIVE), **places)
    start, rss = pooled_curve(fish)
    return _fit(fish, (NAMES, _FROM_AGES), start, rss, unit_name(unit, LENGTHS), notes)


def fit_hierarchical_tag_growth(
    release_length: ArrayLike,
    recapture_length: ArrayLike,
    years: ArrayLike,
    basin: ArrayLike,
    reach: ArrayLike,
    *,
    unit: str | None = None,
) -> Estimates:
    """Fit growth to tag increments, with normal effects of basin on L∞ and K, and of reach on L∞.

    Args:
        release_length: each fish's length when it was tagged.
        recapture_length: its length when it was recaptured.
        years: the years between the two.
        basin: the name of each fish's basin.
        reach: the name of the reach where each fish was recovered, within its basin.
        unit: that of the lengths: "mm", "cm", "m" or "in".
    """
    places = {"basin": (basin, LABEL), "reach": (reach, LABEL)}
    tags, notes = tag_sample(release_length, recapture_length, years, **places)
    *start, rss = tag_optimum(*tags.iloc[:, :3].to_numpy().T)
    tags = tags.rename(columns={"recapture_length": "length"})
    return _fit(tags, (NAMES[:2], _FROM_TAGS), start, rss, unit_name(unit, LENGTHS), notes)


def _fit(
    fish: pd.DataFrame, shape: Shape, start: Any, rss: float, unit: str | None, notes: list[str]
) -> Estimates:
    means, effects = shape
    fish = fish.astype({"basin": str, "reach": str})
    reaches = fish.groupby(["basin", "reach"])
    places = reaches.size().index
    basin_of, basins = pd.factorize(places.get_level_values("basin"))
    if not 2 <= len(basins) < len(places) <= MAX_REACHES:
        raise InputError(
            f"this model needs 2 basins or more, and more reaches than basins, up to "
            f"{MAX_REACHES}; there are {len(basins)} and {len(places):,}"
        )
    # Lengths are divided by L∞, so that the unit cannot affect the fit.
    size = start[0]
    scaled = fish.drop(columns=["basin", "reach"]).assign(reach=reaches.ngroup())
    scaled[[name for name in scaled if name.endswith("length")]] /= size
    cells = scaled.groupby([name for name in scaled if name != "length"])["length"]
    columns = cells.agg(count="size", length="mean").reset_index()
    arrays = {name: columns[name].to_numpy() for name in columns}
    arrays["within"] = np.sum((scaled["length"] - cells.transform("mean")) ** 2)
    arrays |= {"basin_of": basin_of, "basins": np.arange(len(basins))}

    # Effects are standard normals times an SD of either sign, so that an SD of zero is no edge.
    rough = {"linf": 0.03, "k": 0.1 * start[1], "t0": 0.1 / start[1]}
    fixed = [1.0, *start[1:], np.log(max(np.sqrt(rss / len(fish)) / size, 1e-6))]
    fixed += [rough[name] for _, name in effects]
    sds = [f"sd_{level}_{name}" for level, name in effects]
    owner = np.hstack([basin_of if level == "reach" else arrays["basins"] for level, _ in effects])
    values = np.append(fixed, np.zeros(len(owner)))
    names = (*means, "log_sd", *sds, *(f"effect {i}" for i in range(len(owner))))
    wide = np.full(len(values), np.inf)
    problem = Problem(_objective, shape, arrays, Parameters(names, values, -wide, wide, wide > 0))
    blocks = [len(fixed) + np.flatnonzero(owner == basin) for basin in arrays["basins"]]
    optimum = minimise_marginal(problem, blocks)
    if optimum.covariance is None:
        raise InputError("these data do not determine a hierarchical growth curve")
    estimates, errors = delta_method(problem, optimum, _reported)

    rows: dict[str, np.ndarray] = {}
    labels = {"mean": [""], "basin": [f"{b}." for b in basins]}
    labels["reach"] = [f"{b}.{r}." for b, r in places]
    wanted = [("mean", name) for name in (*means, "sd", *sds)]
    wanted += sorted(effects, key=lambda pair: pair[0])
    for level, name in wanted:
        scale = size if name.endswith(("linf", "sd")) else 1.0
        pairs = zip(estimates[level][name].ravel(), errors[level][name].ravel(), strict=True)
        rows |= {p + name: scale * np.array(v) for p, v in zip(labels[level], pairs, strict=True)}
    for name in sds:
        if rows[name][0] < 1e-2 * rows[name][1]:
            rows[name] = np.array([0.0, np.nan])
            notes.append(f"{name} is at zero: the data show no such variation")
    value, se = np.array(list(rows.values())).T
    parameters = table(dict(zip(rows, value, strict=True)), se, logged=["sd", *sds])
    notes += optimum.warnings
    if (parameters.filter(regex=r"(^|\.)k$", axis=0)["estimate"] <= 0).any():
        notes.append("some places have a K that is not positive: do not use their curves")

    curve = observed = None
    if min(value[:2]) > 0:
        scales = np.array([size, 1, 1][: len(means)])
        covariance = optimum.covariance.matrix[: len(means), : len(means)]
        covariance = np.pad(covariance * np.outer(scales, scales), (0, 3 - len(means)))
        cv = rows["sd"][0] / np.sqrt(np.mean(fish["length"] ** 2)) if "age" in fish else None
        curve = Growth(
            **dict(zip(means, value, strict=False)), cv=cv, unit=unit, covariance=covariance
        )
    if curve is not None and "age" in fish:
        titles = ["Age (years)", label("Length", unit), "group"]
        observed = fish[["age", "length", "basin"]].set_axis(titles, axis=1)
    objective = optimum.objective + len(fish) * np.log(size)
    return Estimates(
        label("Hierarchical growth", unit),
        parameters,
        {"n": len(fish), "objective": objective, "aic": 2 * (objective + len(fixed))},
        notes,
        curve,
        observed,
        None if observed is None or curve is None else along(curve, observed),
        optimum.converged,
    )


def _reported(shape: Shape, values: Array, arrays: dict[str, Array]) -> dict[str, dict[str, Array]]:
    """The parameters at each level."""
    means, effects = shape
    mean = dict(zip(means, values, strict=False)) | {"sd": jnp.exp(values[len(means)])}
    moves: dict[tuple[str, str], Any] = {}
    first = len(means) + 1 + len(effects)
    for i, (level, name) in enumerate(effects):
        sd = values[len(means) + 1 + i]
        count = len(arrays["basin_of" if level == "reach" else "basins"])
        moves[level, name], first = sd * values[first : first + count], first + count
        mean[f"sd_{level}_{name}"] = jnp.abs(sd)
    zero = jnp.zeros(len(arrays["basins"]))
    basin = {name: mean[name] + moves.get(("basin", name), zero) for name in means}
    reach = {n: basin[n][arrays["basin_of"]] + moves.get(("reach", n), 0.0) for n in means}
    return {"mean": mean, "basin": basin, "reach": reach}


def _objective(shape: Shape, values: Array, arrays: dict[str, Array]) -> Array:
    means, effects = shape
    own = {n: v[arrays["reach"]] for n, v in _reported(shape, values, arrays)["reach"].items()}
    if "age" in arrays:
        expected = von_bertalanffy(arrays["age"], **own)
    else:
        expected = grow(arrays["release_length"], arrays["years"], **own)
    squares = arrays["within"] + arrays["count"] @ (arrays["length"] - expected) ** 2
    log_sd, standard = values[len(means)], values[len(means) + 1 + len(effects) :]
    fish = arrays["count"].sum()
    constant = (fish + len(standard)) * float(np.log(2 * np.pi))
    return fish * log_sd + (squares * jnp.exp(-2 * log_sd) + standard @ standard + constant) / 2
