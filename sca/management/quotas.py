"""From a rule, and the stock as it is believed to be, to what the fleets set out to take."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, SupportsFloat

import numpy as np
from scipy.optimize import brentq

from sca.management.compiled import FishingTarget
from sca.management.projected_stock import ProjectedStock
from sca.management.rules import Harvest, lands_fish
from sca.numerics.trees import on_host


class Quotas(NamedTuple):
    target: FishingTarget
    managed: np.ndarray  # the fisheries that the rule speaks for; the others keep their own F

    def times(self, share: float) -> "Quotas":
        f, catch = self.target[:2]
        f = np.where(self.managed & (catch < 0), share * f, f)
        catch = np.where(catch < 0, catch, share * catch)
        return self._replace(target=self.target._replace(f=f, catch=catch))

    def on(self, true: ProjectedStock) -> FishingTarget:
        return self.target._replace(f=np.where(self.managed, self.target.f, true.recent_f))


def set_quotas(harvest: Harvest, believed: ProjectedStock) -> tuple[Quotas, float]:
    """The year's quotas, and the spawning output that is expected under them.

    An F becomes the landings that it would give, so an error in the stock's size is one in F.
    """
    quotas = _with_catches(harvest, believed, _at_f(harvest, believed))
    if harvest.ramp:
        quotas = quotas.times(float(believed.attempt(quotas.target, harvest.ramp).allowed))
    quotas = quotas.times(harvest.buffer)
    if harvest.escapement is not None:
        unit = believed.point(harvest.escapement_of) if harvest.escapement_of else 1.0
        least, most = unit * harvest.escapement, quotas
        share = _most(lambda x: least - believed.attempt(most.times(x).target).escapement, 1.0)
        quotas = most.times(share)

    target, future = quotas.target, believed.future
    planned = believed.attempt(target)
    landed = np.asarray(planned.landed).sum(-1)
    lands = quotas.managed & [lands_fish(future.model, name) for name in future.plan.names]
    catch = np.where(lands & (target.catch < 0) & (landed > 0), landed, target.catch)
    return quotas._replace(target=target._replace(catch=catch)), float(planned.results.ssb)


def _most(excess: Callable[[float], SupportsFloat], top: float) -> float:
    """The largest number up to `top` at which a rising `excess` is not above zero; or else zero."""
    known = cache(lambda x: float(excess(x)))
    if known(top) <= 0:
        return top
    return 0.0 if known(0.0) >= 0 else brentq(known, 0.0, top, xtol=1e-13, rtol=1e-10)


def _at_f(harvest: Harvest, believed: ProjectedStock) -> Quotas:
    plan, f = believed.future.plan, harvest.f
    share, held = on_host((believed.basis.mix.share, believed.basis.mix.held))
    top = plan.model.fishing.max_f / float(share.max())
    if isinstance(harvest.catch, float):
        multiplier = 1.0  # only its pattern counts
    elif f is None and harvest.escapement is not None and not harvest.by_fleet:
        multiplier = top
    elif f is None or f == "recent":
        return Quotas(believed.at(believed.recent_f), plan.scales & (f is not None))
    elif isinstance(f, str):
        multiplier = believed.multiplier(f)
    elif f == 0:  # not even by fleets whose F is otherwise held
        return Quotas(believed.at(0 * share), plan.fishes)
    else:
        multiplier = _most(
            lambda x: believed.attempt(believed.at(held + x * share)).results.f - f, top
        )
    return Quotas(believed.at(held + multiplier * share), plan.scales)


def _with_catches(harvest: Harvest, believed: ProjectedStock, quotas: Quotas) -> Quotas:
    """A catch is shared among seasons as F is, or evenly where there is none."""
    future, (f, catch, in_weight, pool) = believed.future, map(np.array, quotas.target)
    plan, managed = future.plan, quotas.managed.copy()
    usual = f + 1e-12 * plan.whole

    def give(amount: float, fleets: np.ndarray, takers: np.ndarray) -> None:
        effort = usual[:, fleets].sum(1) * believed.shape.season_lengths
        catch[:, takers] = (amount * effort / effort.sum())[:, None]
        pool[np.ix_(takers, takers)], managed[fleets] = 1, True

    if isinstance(harvest.catch, float):
        give(harvest.catch, plan.scales, plan.scales)
        f[:, plan.scales], in_weight[plan.scales] = usual[:, plan.scales], True
    for name, amount in harvest.by_fleet.items():
        own = plan.names == name
        unit = future.units[own][0]
        if not isinstance(amount, dict):
            give(amount / unit, own, own)
            f[:, own] = usual[:, own]
            continue
        for sex, caught in zip(
            ("female", "male"), np.transpose(future.fisheries.sex) > 0, strict=True
        ):
            give(amount[sex] / unit, own, own & caught & ~plan.whole)
        f[:, own] = ~plan.whole[own]
    return Quotas(FishingTarget(f, catch, in_weight, pool), managed)
