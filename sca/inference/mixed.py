"""Fits of a `Problem` whose table marks some parameters as random effects."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sca._runtime.threads import serial_blas
from sca.inference.descent import Point
from sca.inference.laplace import Marginal, minimise_marginal, start_compiling
from sca.inference.optimiser import Optimum, OtherOptimum, minimise
from sca.inference.problem import Parameters, Problem
from sca.inference.rivals import SAME_OBJECTIVE

_RIVALS = 2  # other optima of the penalised fit that are followed up


def minimise_mixed(
    problem: Problem,
    hessian: bool,
    search: bool,
    start: np.ndarray | None,
    curvature: np.ndarray | None,
    workers: int | None,
    watch: Callable[[float], None] | None,
) -> Optimum:
    """As `minimise`. With no `start`, a penalised fit at the starting variances finds one cheaply.

    Only that first fit looks for other optima.
    """
    table = problem.parameters
    start_compiling(problem)
    if start is None:
        plain = replace(problem, parameters=table.penalised())
        first = minimise(plain, hessian=False, search=search, workers=workers, watch=watch)
        starts = [first.values, *(other.values for other in first.others[:_RIVALS])]
    else:
        starts = [np.where(table.free, start, table.values)]

    def fit(values: np.ndarray, curvature: np.ndarray | None, hessian: bool) -> Optimum:
        posed = replace(problem, parameters=replace(table, values=values))
        descend = partial(minimise_marginal, posed, _blocks(table))
        return descend(hessian=hessian, curvature=curvature, workers=workers, watch=watch)

    if len(starts) == 1:
        return fit(starts[0], curvature, hessian)
    best = best_of([fit(values, None, False) for values in starts])
    return replace(fit(best.values, best.curvature, True), others=best.others) if hessian else best


@serial_blas()
def mixed_at_values(problem: Problem) -> Optimum:
    """The marginal objective at the fixed effects' own values, with the others at their mode."""
    table = problem.parameters
    marginal = Marginal(problem, _blocks(table), workers=None)
    # A value is used as it is given, even outside its bounds.
    x = np.asarray(table.values, float)[marginal.free]
    return marginal.optimum(Point(x, *marginal(x)), None, hessian=False)


def _blocks(table: Parameters) -> list[np.ndarray]:
    """Effects that stand apart cost nothing, since they share the others' derivatives."""
    apart = table.integrated & (False if table.apart is None else table.apart)
    blocks = [np.flatnonzero(table.integrated & ~apart), *np.flatnonzero(apart)[:, None]]
    return [block for block in blocks if len(block)]


def best_of(fits: Sequence[Optimum]) -> Optimum:
    """The best of some fits of one problem, with the distinct optima of the rest as its others."""

    def rank(fit: Optimum) -> float:
        return np.nan_to_num(fit.objective, nan=np.inf) + SAME_OBJECTIVE * (not fit.converged)

    best = min(fits, key=rank)
    seen = [OtherOptimum(fit.objective, fit.values) for fit in fits if fit.converged]
    others, last = [], best.objective
    for other in sorted([*seen, *(x for fit in fits for x in fit.others)], key=lambda x: x[0]):
        if other.objective > last + SAME_OBJECTIVE:
            others.append(other)
            last = other.objective
    return replace(best, others=tuple(others), evaluations=sum(fit.evaluations for fit in fits))


def laplace_terms(optimum: Optimum) -> dict[str, float]:
    """What integrating adds to the joint objective, as a component of the likelihood."""
    table = optimum.parameters
    if not (random := table.integrated[table.free]).any():
        return {}
    if optimum.curvature is None:
        return {"laplace": np.nan}
    hessian = optimum.curvature[np.ix_(random, random)]
    return {"laplace": float(np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2)}
