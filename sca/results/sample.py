"""The posterior of a fitted model."""

from numbers import Integral, Real
from typing import TYPE_CHECKING, Protocol, runtime_checkable
from warnings import warn

from sca.errors import InputError, InputWarning

if TYPE_CHECKING:
    from sca.inference.optimum import Optimum
    from sca.inference.posterior import Posterior, SamplingTarget
    from sca.results.fitting import Fit

MAX_NUMBERS = 200_000_000  # chains × draws × parameters
_LIMITS = {"chains": (1, 256), "draws": (10, 10**6), "warmup": (20, 10**6), "seed": (0, 2**32 - 1)}


@runtime_checkable
class SelfSampling(Protocol):
    """A fit that says itself what to sample, as that of a tag model does."""

    @property
    def optimum(self) -> "Optimum": ...

    def _target(self) -> "SamplingTarget": ...


def sample(
    fit: "Fit | SelfSampling",
    *,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    seed: int = 1,
    target_accept: float = 0.9,
    workers: int | None = None,
) -> "Posterior":
    """Draw from the posterior of a stock or tag model by NUTS, and give an ArviZ object.

    Poor diagnostics of the chains are warnings.

    Args:
        fit: from `sca.fit` or `sca.fit_tags`. The chains start about its optima.
        chains: how many to run.
        draws: how many to keep from each chain.
        warmup: the draws of each chain that first tune the sampler, and are not kept.
        seed: of the random numbers.
        target_accept: nearer 1 takes shorter steps, which is slower and diverges less.
        workers: chains to run at once; by default one for each core.
    """
    counts = {"chains": chains, "draws": draws, "warmup": warmup, "seed": seed}
    check_options(**counts, target_accept=target_accept)
    if not hasattr(fit, "optimum"):
        raise InputError(f"sample needs a fit, not {type(fit).__name__}; see sca.fit")
    if chains * draws * len(fit.optimum.values) > MAX_NUMBERS:
        raise InputError(f"chains × draws × parameters is past the limit of {MAX_NUMBERS:,}")
    from sca.inference import mcmc, posterior

    if isinstance(fit, SelfSampling):
        target = fit._target()
    else:
        from sca.results.draws import stock_target

        target = stock_target(fit)
    run = mcmc.run_chains(
        target.problem,
        target.optimum,
        **counts,
        target_accept=target_accept,
        logged=target.logged,
        softer=target.softer,
        workers=workers,
    )
    derived = target.by_draw(run.values)
    data = posterior.to_arviz(run, target.problem.parameters, derived, seed, target.stored)
    diagnosis = posterior.diagnose(data)
    data["posterior"].attrs["verdict"] = " ".join([diagnosis["verdict"], *diagnosis["warnings"]])
    for note in diagnosis["warnings"]:
        warn(note, InputWarning, stacklevel=2)
    return data


def check_options(*, target_accept: float, **counts: int) -> None:
    for name, count in counts.items():
        low, high = _LIMITS[name]
        if not isinstance(count, Integral) or not low <= count <= high:
            raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {count!r}")
    if not isinstance(target_accept, Real) or not 0 < target_accept < 1:
        raise InputError(f"the target acceptance rate must be between 0 and 1: {target_accept!r}")
