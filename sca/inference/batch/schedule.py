"""The order of a batch, and where each run starts.

A run's starts come only from stages that are over, never from whatever happens to have finished.
So the answer is the same for any number of workers, and after any interruption.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import cast

import numpy as np

from sca._runtime.progress import Advance, progress
from sca.inference.batch.backends import Backend, open_backend
from sca.inference.batch.journal import Journal, open_journal
from sca.inference.batch.runs import Case, FitSequence, Run, RunResult, Solution
from sca.inference.batch.work import Job

THOROUGH = 30
"""So many of a grid's runs are searched thoroughly, the coarsest first."""

_BASE = -1  # the round of the base fit; the runs' first is 0
_ROUNDS = 200


def run_batch(
    base: Run,
    runs: Sequence[Run],
    *,
    known: tuple[Solution, ...] = (),
    identity: tuple[str, str] = ("", ""),
    folder: Path | None = None,
    backend: object = None,
    workers: int | None = None,
    label: str = "Fitting",
) -> Iterator[RunResult]:
    """The outcome of the base fit, and then of each run in the order given.

    Args:
        known: optima of the base, if it has been fitted.
        identity: digests of the model and of the runs, by which a batch in `folder` is resumed.
    """
    base = replace(base, name="")
    with open_backend(backend, workers) as do, open_journal(folder, *identity) as journal:
        batch = _Batch(do, journal)
        with progress(label, total=len(runs) + 1) as advance:
            batch.stage(_BASE, [base], lambda run: Job(run, known, thorough=True), advance)
            fitted = journal.get(base.name, _BASE)
            news = batch.first_round(runs, fitted.solutions, advance)
        last = batch.try_neighbours(runs, news)
        yield fitted
        for run in runs:
            yield journal.get(run.name, last)


def run_sequences(
    sequences: Mapping[str, Callable[[], FitSequence]],
    *,
    identity: tuple[str, str],
    folder: Path | None,
    backend: object,
    workers: int | None,
    label: str,
) -> Iterator[RunResult]:
    """The outcome of each sequence, in the order given. The arguments are those of `run_batch`."""
    runs = [Run(name, cast(Callable[[], Case], fits)) for name, fits in sequences.items()]
    with open_backend(backend, workers) as do, open_journal(folder, *identity) as journal:
        with progress(label, total=len(runs)) as advance:
            _Batch(do, journal).stage(
                0, runs, lambda x: Job(x, sequence=sequences[x.name]), advance
            )
        for run in runs:
            yield journal.get(run.name, 0)


@dataclass(frozen=True)
class _Batch:
    do: Backend
    journal: Journal

    def stage(
        self, round: int, runs: Sequence[Run], job: Callable[[Run], Job], advance: Advance
    ) -> list[str]:
        """Fit those of the runs that the journal lacks. Returns the names of those with news."""
        left = [run for run in runs if not self.journal.has(run.name, round)]
        advance(len(runs) - len(left))
        for done, outcome in self.do(map(job, left), len(left)):
            self.journal.put(done.run.name, round, outcome)
            advance()
        return [run.name for run in runs if self.journal.get(run.name, round).news]

    def first_round(
        self, runs: Sequence[Run], base: tuple[Solution, ...], advance: Advance
    ) -> list[str]:
        def job(run: Run) -> Job:
            if not run.parents:
                return Job(run, base, thorough=True)
            (one, _), (other, share) = run.parents
            low, high = (self.journal.get(name, 0).solutions for name in (one, other))
            more = low[:1] + high[:1] + base[:1]
            return Job(run, _between(low, high, share), more, run.name in thorough)

        stages = _stages(runs)
        thorough = _thorough(stages)
        return [name for stage in stages for name in self.stage(0, stage, job, advance)]

    def try_neighbours(self, runs: Sequence[Run], news: list[str]) -> int:
        """Offer each new optimum to the runs beside it, until none gains. Gives the last round."""
        by_name = {run.name: run for run in runs}
        offers: dict[str, list[str]] = defaultdict(list)

        def job(round: int, run: Run) -> Job:
            givers = (self.journal.get(name, round - 1) for name in sorted(offers[run.name]))
            starts = tuple(solution for giver in givers for solution in giver.solutions[:1])
            return Job(run, starts, previous=self.journal.get(run.name, round - 1))

        for round in range(1, _ROUNDS):
            offers.clear()
            for name in news:
                for neighbour in by_name[name].neighbours:
                    offers[neighbour].append(name)
            if not offers:
                break
            with progress("Trying neighbours' optima", total=len(offers)) as advance:
                offered = [by_name[name] for name in offers]
                news = self.stage(round, offered, partial(job, round), advance)
        return round


def _stages(runs: Sequence[Run]) -> list[list[Run]]:
    """The runs in groups, each after its parents."""
    parents = {run.name: run.parents for run in runs}

    @cache
    def depth(name: str) -> int:
        return max((depth(parent) + 1 for parent, _ in parents[name]), default=0)

    stages = defaultdict(list)
    for run in runs:
        stages[depth(run.name)].append(run)
    return [stages[number] for number in sorted(stages)]


def _thorough(stages: list[list[Run]]) -> set[str]:
    """Whole stages while there is room, and then runs spread evenly over the next."""
    names: set[str] = set()
    for stage in stages:
        count = min(len(stage), THOROUGH - len(names))
        names |= {stage[(2 * i + 1) * len(stage) // (2 * count)].name for i in range(count)}
    return names


def _between(
    low: tuple[Solution, ...], high: tuple[Solution, ...], share: float
) -> tuple[Solution, ...]:
    """Starts between the optima of two runs, each paired with the nearest on the other side."""
    if not low or not high or low[0].names != high[0].names:
        return low + high
    curvature = np.asarray(low[0].curvature)
    gaps = np.array([[(a.x - b.x) @ curvature @ (a.x - b.x) for b in high] for a in low])
    pairs = {*enumerate(gaps.argmin(axis=1)), *((i, j) for j, i in enumerate(gaps.argmin(axis=0)))}
    if len(low) == len(high):  # the same valleys, which may have moved more than they are apart
        pairs = {(i, i) for i in range(len(low))}

    def mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.asarray(a + share * (b - a))  # exact where both are on a bound

    return tuple(
        Solution(a.names, mean(a.x, b.x), mean(np.asarray(a.curvature), np.asarray(b.curvature)))
        for a, b in ((low[i], high[j]) for i, j in sorted(pairs))
    )
