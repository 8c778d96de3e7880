"""Closed-loop simulation: a batch of replicates under each of some harvest rules."""

import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sca.diagnostics.batch import BackendChoice, Folder, check_seed, identity
from sca.diagnostics.subject import as_subject
from sca.errors import InputError, InputWarning
from sca.formats.results import write_results
from sca.formats.results_folder import check_folder
from sca.inference.batch import journal
from sca.inference.batch.schedule import run_sequences
from sca.management.future import Future
from sca.management.replicate import Loop, Replicate
from sca.management.results import FILES, ClosedLoop, tables
from sca.management.rules import Status, read_rules
from sca.management.settings import Settings
from sca.model.advice import USUAL_LIMIT, Years
from sca.model.checks import check
from sca.model.decoding import tidied
from sca.model.stock import Model
from sca.results.fitting import Fit, as_fit
from sca.results.posterior import Draws, StockPosterior

if TYPE_CHECKING:
    from sca.inference.posterior import Posterior


def closed_loop(
    fit: Model | Fit,
    rules: Mapping[str, Mapping[str, object] | Callable[[Status], Mapping[str, object]]]
    | str
    | PathLike[str],
    *,
    years: int = 30,
    replicates: int = 100,
    estimate: str = "refit",
    every: int | None = None,
    posterior: "Posterior | str | PathLike[str] | None" = None,
    seed: int = 1,
    limit: float | None = None,
    sigma: float | None = None,
    autocorrelation: float | None = None,
    sampling: Years | None = None,
    estimate_sd: float | None = None,
    estimate_autocorrelation: float | None = None,
    implementation_sd: float = 0.0,
    backend: BackendChoice = None,
    workers: int | None = None,
    out: Folder = None,
) -> ClosedLoop:
    """Simulate the stock under each harvest rule, with assessments that see only simulated data.

    The result has a `table` of risk, yield and stability by rule, each replicate's `timeseries`,
    `plot()` and `save(folder)`.

    Args:
        fit: a stock's fit, or a model to fit first.
        rules: by name, each a dict such as `{"f": "f_msy"}` or a function that returns one. Or a
            TOML file with a table for each.
        years: how many to simulate, after the model's last.
        replicates: how many futures to simulate under each rule.
        estimate: how the manager knows the stock: "refit", "noisy" or "perfect".
        every: years from one assessment to the next; 3 by default.
        posterior: from `sca.sample`, or its file. Each replicate's true stock is then a draw.
        seed: of the random numbers, which for one replicate are the same under every rule.
        limit: the share of SSB0 below which the stock is at risk. By default it is the model's
            biomass limit, or else 0.2.
        sigma, autocorrelation: of log recruitment in the true stock; the model's by default.
        sampling: the first and last year whose samples are repeated; the last six by default.
        estimate_sd, estimate_autocorrelation: of the log error of a "noisy" estimate; 0.2 and 0.
        implementation_sd: of the log of the catch that is taken over the quota.
        backend, workers, out: as in `profile`.
    """
    began = time.perf_counter()
    given = {name: x for name, x in locals().items() if name in Settings.__annotations__}
    model = check(fit if isinstance(fit, Model) else as_fit(fit).model)
    settings, named = tidied(Settings(**given)), read_rules(rules, model)
    settings.check(model, named)
    if out is not None:
        check_folder(out, FILES, [x for x in (rules, posterior) if isinstance(x, str | PathLike)])
    check_seed(seed)
    fit, seed, sampling = as_fit(fit, hessian=False), int(seed), settings.sampled(model, named)
    if not np.isfinite(fit.objective):
        raise InputError("the fit's objective is not finite, so there is no stock to simulate")
    draws = None
    if posterior is not None:
        draws = StockPosterior(posterior).draws(fit, settings.replicates, seed)

    every = settings.interval
    refits = range(every, settings.years, every) if estimate == "refit" else ()
    future = Future(fit, named, settings.years, refits, sampling)
    truths = [future.estimates] * settings.replicates
    if draws:
        truths = [future.with_values(values) for values in draws.values]
    bias = draws.bias if draws else None
    chains = {
        (name, number): Replicate(future, rule, settings, seed, number, values, bias)
        for name, rule in named.items()
        for number, values in enumerate(truths, 1)
    }
    loop = _try_first_year({name: chains[name, 1] for name in named}, draws)

    # Nothing can vouch that a user's function is as it was, so its replicates are not resumed.
    resumable = out is not None and not any(rule.is_function for rule in named.values())
    plan = "Closed loop", named, settings, seed, future.estimates, np.array(truths)
    outcomes = run_sequences(
        {f"{name} {number}": chain for (name, number), chain in chains.items()},
        identity=identity(as_subject(fit)[0], *plan),
        folder=Path(out) if out is not None and resumable else None,
        backend=backend,
        workers=workers,
        label="Closed loop",
    )
    limit = settings.limit
    if limit is None and model.benchmarks.biomass_limit is None:
        limit = USUAL_LIMIT
    simulated = model.years[1] + 1 + np.arange(settings.years)
    found = tables(zip(chains, outcomes, strict=True), simulated, limit)
    used: dict[str, object] = vars(settings) | {"every": every, "seed": seed}
    used["estimate_sd"], used["estimate_autocorrelation"] = settings.estimate_error
    used |= {"first_year": int(simulated[0]), "last_year": int(simulated[-1])}
    used |= {"limit": limit, "sampling": sampling}
    if draws is None:
        used |= {"sigma": loop.sigma, "autocorrelation": loop.autocorrelation}
    used |= {"posterior": draws is not None, "converged": fit.converged}
    notes = future.notes
    if fit.fitted and not fit.converged:
        notes = ["The fit that the loop starts from did not converge.", *notes]
    seconds = time.perf_counter() - began
    result = ClosedLoop(**found, settings=used, notes=notes, seconds=seconds)
    for note in result.warnings:
        warnings.warn(note, InputWarning, stacklevel=2)
    if out is not None:
        write_results(out, result._files(), [Path(out, journal.FILE)] if resumable else [])
    return result


def _try_first_year(replicates: Mapping[str, Replicate], draws: Draws | None) -> Loop:
    """Refuse now what every replicate would fail on."""
    for name, replicate in replicates.items():
        future = replicate.future
        loop = Loop(replicate)
        if draws:
            draws.check(loop.true.history.ssb[: future.past], np.s_[0, : future.past])
            loop = Loop(replace(replicate, values=future.estimates, bias=None))
        try:
            loop.plan(loop.believed)
        except InputError as error:
            raise InputError(f"{name!r}: {error}") from None
    return loop
