"""Lowering of the stock-recruit curve, its deviations, and settlement."""

import numpy as np

from sca.engine.lowering.layout import Layout
from sca.engine.lowering.slots import Slots, describe, padded, squeezed
from sca.engine.shape import Arrays, Part
from sca.model.recruitment import MeanRecruitment, RecruitmentDeviations


def recruitment(layout: Layout, slots: Slots) -> tuple[Part, tuple[str, ...], Arrays]:
    """The curve, the options in use, and the arrays."""
    model, years = layout.model, layout.years
    r, d, back = model.recruitment, model.recruitment.deviations, model.moved_back
    curve, paths = describe(r.curve, "recruitment.curve")
    by_year = slots.table(paths)
    changed = np.r_[True, (by_year[1:] != by_year[:-1]).any(1) & ~np.isin(years[1:], r.r0_held)]
    as_of = np.maximum.accumulate(np.arange(len(years)) * changed)
    unheld = squeezed(by_year.copy())
    if (path := "recruitment.curve.log_r0") in paths:
        by_year[:, paths.index(path)] = by_year[as_of, paths.index(path)]
    cycle = [slots.single(f"recruitment.cycle.{i + 1}") for i in range(len(r.cycle))]
    shift = np.c_[slots.table(["recruitment.regime"]), np.resize(cycle or [slots.zero], len(years))]
    regime = slots.by_year("recruitment.regime")[0] if slots.varies("recruitment.regime") else None

    last_main = model.last_data_year
    if d:
        last_main = min(_main(d)[1] - back, last_main)
    first_future = last_main + 1
    if r.future.first_year is not None:
        first_future = min(r.future.first_year - back, model.last_data_year + 1)
    first, last = np.array(r.future.years or (years[0], last_main + back)) - back
    in_mean = (years >= max(first, years[0])) & (years <= max(last, years[0]))
    a = {
        "curve": squeezed(by_year),
        "benchmark_curve": unheld,
        "unfished_curve": np.array([slots.unvaried(path) for path in paths]),
        "initial_curve": np.array([slots.by_year(path)[0] for path in paths]),
        "sigma": np.array(slots.single("recruitment.sigma")),
        "autocorrelation": np.array(
            slots.zero if r.autocorrelation is None else slots.single("recruitment.autocorrelation")
        ),
        "shift": squeezed(shift),
        "initial_regime": np.array(slots.zero if regime is None else regime),
        "added_spawners": np.array(r.added_spawners, float),
        "future": 1.0 * (years >= first_future),
        "future_multiplier": np.array(r.future.multiplier, float),
        "mean_weight": in_mean / in_mean.sum(),
        **_deviations(layout, slots, last_main),
    }
    a["deviates"] = a["deviations"][model.max_age :] != slots.zero
    if r.balanced_cycle:
        a["balanced"] = np.array(cycle, int)
    if len(a["curve"]) > 1:
        a["rescaled"], a["scale"] = np.unique(as_of, return_inverse=True)
    fished = any(fleet.initial_f for fleet in model.fleets.values())
    options = {
        "deviations": d is not None,
        "random": d is not None and d.random,
        "autocorrelation": r.autocorrelation is not None,
        "initial_f": fished,
        # With no F too, SS3's floors leave some curves' equilibrium a hair below R0.
        "initial_on_curve": r.initial_on_curve and (fished or model.ss3_labels is not None),
        "raised_at_spawning": r.raised_at_spawning,
        f"future_{r.future.basis}": True,
        **({f"sum_{d.sum}": True, f"about_{d.about}": True} if d else {}),
    }
    return curve, tuple(name for name, used in options.items() if used), a


def _main(d: RecruitmentDeviations) -> tuple[int, int]:
    return d.main or (d.first_year, d.last_year)


def _deviations(layout: Layout, slots: Slots, last_main: int) -> Arrays:
    """Over the years from the birth of the first year's oldest age."""
    model, d = layout.model, layout.model.recruitment.deviations
    years = np.arange(layout.first_year - model.max_age, layout.years[-1] + 1)
    index = [slots.index.get(f"recruitment.deviations.{year}", slots.zero) for year in years]
    kept = d is None or years <= d.last_year - model.moved_back
    a: Arrays = {"deviations": np.where(kept, index, slots.zero), "bias": np.zeros(len(years))}
    if d is None:
        return a
    present, fitted = a["deviations"] != slots.zero, years <= last_main
    forecast = years > layout.last_year - model.moved_back
    ramp = d.bias_ramp
    bias = np.full(len(years), float(ramp.maximum))
    if ramp.years:
        start, top, fall, end = np.array(ramp.years) - [0, 0, model.moved_back, model.moved_back]
        rising = np.clip((years - start) / max(top - start, 1e-9), 0, 1)
        falling = 1 - np.clip((years - fall) / max(end - fall, 1e-9), 0, 1)
        bias *= np.where(years <= top, rising, falling)
    corrected = present & ~np.isin(years, ramp.skip) & (~forecast | ramp.in_forecast)
    if not (isinstance(model.recruitment.curve, MeanRecruitment) or d.random_walk):
        a["bias"] = bias * corrected
    masks = {
        "fitted": present & fitted,
        "first": years == years[np.argmax(present)],
        "main": present & fitted & (years >= _main(d)[0]),
        "late": present & ~fitted & ~forecast,
        "forecast": present & ~fitted & forecast,
    }
    return (
        a
        | {name: 1.0 * x for name, x in masks.items()}
        | {"late_weight": np.array(1.0 * d.late_weight)}
    )


def settlement(layout: Layout, slots: Slots) -> Arrays:
    model, groups, ages = layout.model, layout.groups, layout.ages
    platoons = np.array(model.platoons.shares if model.platoons else [1.0])
    place = np.zeros((len(layout.settlements), len(layout.areas), len(groups)))
    shares = []
    for row, (name, s) in zip(place, layout.settlements.items(), strict=True):
        key = layout.pattern(s.pattern), layout.timings.index(layout.timing(s))
        row[layout.area(s.area)] = [
            platoons[g.platoon] * ((g.pattern, g.timing) == key) for g in groups
        ]
        terms = range(1, len(s.log_share) + 1)
        shares.append(slots.table([f"recruitment.settlements.{name}.log_share.{i}" for i in terms]))
    by_pattern = model.recruitment.fraction_female_by_pattern
    female = slots.table(
        [
            f"recruitment.fraction_female_by_pattern.{g.pattern}"
            if g.pattern in by_pattern
            else "recruitment.fraction_female"
            for g in groups
        ]
    )
    log_share = padded(shares, slots.zero).swapaxes(0, 1)
    years = max(len(squeezed(female)), len(squeezed(log_share)))

    timing = np.array([group.timing for group in groups])
    season, age = np.array([layout.settlings[i][:2] for i in timing]).T
    seasons, at_age = np.arange(len(layout.season_lengths))[:, None], ages == age[:, None]
    return {
        "place": place,
        "log_share": log_share[:years],
        "fraction_female": female[:years],
        "female": np.array([group.sex == layout.sexes[0] for group in groups]),
        "season": 1.0 * (seasons == season),  # (season, group)
        "age": 1.0 * at_age,  # (group, age)
        "settled": 1.0 * ((ages > age[:, None]) | (at_age & (seasons >= season)[..., None])),
        "wait": layout.settling_times[timing] - layout.season_starts[season],
        "cells": [1.0 * at_age * (timing == i)[:, None] for i in range(len(layout.timings))],
    }
