"""The knots and starting values that SS3 generates for a spline, from a fleet's compositions."""

import numpy as np

from sca.formats.ss3.control import Control
from sca.formats.ss3.data import CompSettings
from sca.formats.ss3.dimensions import FleetLine
from sca.formats.ss3.lines import ParmLine


def place_knots(control: Control, lines: list[ParmLine], fleet: FleetLine, by_age: bool) -> None:
    code, first_slope, last_slope, *points = lines
    count = len(points) // 2
    if int(code.initial) not in (1, 2, 11, 12):
        return
    control.messages.use("selectivity", "knots", code.place)
    bins = control.data.age_bins if by_age else control.data.length_bins
    cumulative = _cumulative(control, fleet, by_age)
    if count < 3 or cumulative is None:
        raise code.place.error("generating a spline needs three knots, and the fleet's own data")
    for knot, share in zip(points[:count], np.linspace(0.025, 0.975, count), strict=True):
        # A negative count can make the curve fall, and SS3 takes its first crossing.
        end = int(np.argmax(cumulative >= share)) + 1
        around = slice(max(end - 2, 0), end)
        knot.initial = knot.value = float(np.interp(share, cumulative[around], bins[around]))
    if int(code.initial) % 10 == 1:
        return
    for knot in points[:count]:
        knot.reset([bins[0], bins[-1], knot.initial, int((bins[0] + bins[-1]) / 2), 1, 0, -99])
    fixed = {3: 1, 4: 2}.get(count, count // 2)
    for i, value in enumerate(points[count:]):
        prior = [1, 0, -99] if i == fixed else [0.001, 1, 2]
        value.reset([-9, 7, -5 + 4 * i / fixed if i <= fixed else 0, 0, *prior])
    code.reset([0, 2, code.initial, 0, 1, 0, -99])
    first_slope.reset([-0.001, 1, 0.1, 0, 0.001, 1, 3])
    last_slope.reset([-1, 0.001, -0.001, 0, 0.001, 1, 3])


def _cumulative(control: Control, fleet: FleetLine, by_age: bool) -> np.ndarray | None:
    """The mean over seasons of the cumulative composition, summed over samples and sexes."""
    data, index, dims = control.data, fleet.number - 1, control.dims
    timed = control.observations.ages if by_age else control.observations.lengths
    timed = timed.where(timed.fleet == index)
    if not len(timed.year):
        return None
    totals = np.zeros((len(dims.seasons), len(data.age_bins if by_age else data.length_bins)))
    for row, season in zip(timed.rows.values, timed.season, strict=True):
        part = int(np.clip(row[4], 0, 2))
        setup = data.age_settings[index] if by_age else data.length_settings[index][part]
        counts = row[9 if by_age else 6 :].reshape(dims.sexes, -1)
        totals[season] += _prepared(counts, int(row[3]), setup)
    totals[totals.sum(axis=1) == 0] = 1
    return np.array((totals.cumsum(axis=1) / totals.sum(axis=1, keepdims=True)).mean(axis=0))


def _prepared(counts: np.ndarray, sex: int, setup: CompSettings) -> np.ndarray:
    """A sample's shares once its tails are pooled and the constant is added."""
    counts = counts[[i for i, sampled in enumerate((sex != 2, sex >= 2)[: len(counts)]) if sampled]]
    bins, unsexed = counts.shape[1], int(max(setup.unsexed_bins, 0)) * (len(counts) == 2)
    if not counts.sum():
        return np.zeros(bins)
    shares = counts / counts.sum()
    shares[0, :unsexed] = shares[:, :unsexed].sum(axis=0)
    total = np.zeros(bins)
    for first, own in zip((0, unsexed), shares, strict=False):
        own[:first], last = 0, bins - 1
        if own.sum() > 0 and np.count_nonzero(own > 0) > 1:
            while first < last and own[: first + 1].sum() <= setup.tail:
                first += 1
            while last > first and (
                own[last:].sum() <= setup.tail or last >= bins - setup.pooled_bins
            ):
                last -= 1
        np.add.at(total, np.arange(bins).clip(first, last), own)
        total[first : last + 1] += setup.constant
    return total / float(total.sum())
