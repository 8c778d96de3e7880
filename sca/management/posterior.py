"""The true parameters of each replicate, from the draws of a posterior."""

from os import PathLike
from typing import NamedTuple

import numpy as np
import xarray as xr

from sca.engine.lowering import lower
from sca.errors import InputError
from sca.formats.inputs import note_read
from sca.inference.posterior import FORMAT, NETCDF, Posterior, group
from sca.numerics.trees import Array
from sca.results.draws import sampled_model
from sca.results.fitting import Fit


class Draws(NamedTuple):
    values: np.ndarray  # (draw, parameter)
    ssb: np.ndarray  # (draw, year), as the sampler had it
    bias: Array  # the shares of the bias correction that they were drawn with
    source: str | PathLike[str] | None  # the file, if there is one


def read_draws(
    posterior: Posterior | str | PathLike[str], fit: Fit, count: int, seed: int
) -> Draws:
    """Draws in a random order. None is used twice until all have been."""
    source = posterior if isinstance(posterior, str | PathLike) else None
    try:
        data = (
            xr.load_dataset(source, group="posterior", engine=NETCDF)
            if source is not None
            else group(posterior, "posterior")
        )
        version, ssb = data.attrs["format"], data["ssb"].values
        sampled = list(data.data_vars)[: data.attrs["n_parameters"]]
    except FileNotFoundError:
        raise InputError("there is no such file", source) from None
    except (OSError, KeyError, TypeError, ValueError, AttributeError, IndexError):
        raise InputError(
            "this is not a stock's posterior, as sca.sample gives it", source
        ) from None
    if source is not None:
        note_read(source)
    if version != FORMAT:
        raise InputError(f"this sca reads posteriors of format {FORMAT}, not {version}", source)
    table = fit.optimum.parameters
    free = np.flatnonzero(table.free & (table.lower < table.upper))
    names = [table.names[i].replace("/", "|") for i in free]
    if odd := sorted(set(map(str, sampled)) ^ set(names)):
        raise InputError(f"the posterior is of another model: only one estimates {odd[0]}", source)
    ssb = ssb.reshape(-1, ssb.shape[-1])
    chosen = np.resize(np.random.default_rng(seed).permutation(len(ssb)), count)
    values = np.tile(table.values, (count, 1))
    for i, name in zip(free, names, strict=True):
        values[:, i] = data[name].values.ravel()[chosen]
    bias = lower(sampled_model(fit)).inputs.recruitment.bias
    return Draws(values, ssb[chosen], bias, source)
