"""From a set of options and a seed to a folder that SS3 has run."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random

from benchmarks.agreement import ss3_answer, without_crash
from benchmarks.differential import observations, settings
from benchmarks.differential.changes import add_changes
from benchmarks.differential.draft import (
    BIOLOGY,
    CATCHABILITY,
    RECRUITMENT,
    SELECTIVITY,
    Draft,
    Line,
    add_priors,
)
from benchmarks.differential.gear import PREDATOR, SURVEY, Fleets, add_gear, add_surfaces
from benchmarks.differential.oddities import add_oddities
from benchmarks.differential.options import Options
from benchmarks.differential.stock import Stock, add_recruitment
from sca.formats.ss3.answer import Answer
from tests.ss3.writer import OLDEST, Case

_SMALL = ("-ams", "50000000", "-mdl", "100000")  # SS3 then starts in half the time

# How far the values that only a .par file can give are moved from where SS3 starts them.
_SPREADS = {"recdev": 0.4, "Fcast_": 0.3, "parm_dev": 0.9, "F_rate": 0.02}


def make_case(options: Options, seed: int) -> Case:
    d = Draft(options, seed)
    stock = Stock(d)
    fleets = Fleets(d, stock)
    add_gear(d, fleets)
    _add_spare_lines(d, fleets)
    indices = observations.choose_indices(d, fleets)
    observations.choose_discards(d, fleets)
    fleets.settle()
    observations.add_catches(d, fleets)
    observations.add_indices(d, fleets, indices)
    samples = observations.Samples(d, fleets)
    samples.add()
    multipliers = sum(fleet.written.multiplier for fleet in fleets)
    stock.add_biology(multipliers, sum(fleet.kind == PREDATOR for fleet in fleets))
    if d.has("structure", "wtatage"):
        stock.add_weights(len(fleets))
    add_recruitment(d)
    curves = [fleet.length for fleet in fleets] + [fleet.age for fleet in fleets]
    own = [line for x in curves for line in x.lines + x.retention_lines + x.male_lines]
    d.lines[SELECTIVITY] = own + samples.dirichlet
    _spare_from_logit(fleets, own)
    settings.add_fishing(d, fleets)
    add_changes(d)
    add_priors(d)
    for add in (settings.add_weighting, add_surfaces, settings.add_benchmarks):
        add(d, fleets)
    settings.add_forecast(d, fleets)
    settings.add_starter(d)

    for fleet in fleets:
        written = fleet.written
        written.length, written.age = fleet.length.row(), fleet.age.row()
        written.q_lines = ()
    add_oddities(d, fleets)
    first = next(fleet.written for fleet in fleets if fleet.written.index)
    first.q_lines, fleets[0].written.length_lines = (_rows(d.lines[x]) for x in (2, 3))
    biology, recruitment = _rows(d.lines[BIOLOGY]), _rows(d.lines[RECRUITMENT])
    changes = {
        name: _rows([short for line in d.lines[section] for short in line.changes])
        for name, section in (
            ("biology_changes", BIOLOGY),
            ("curve_changes", RECRUITMENT),
            ("q_changes", CATCHABILITY),
            ("selectivity_changes", SELECTIVITY),
        )
    }
    # The writer puts these one after another, so all of a section's lines can go in one of them.
    empty = ("female_m", "female_growth", "female_body", "male_m", "male_growth", "male_body")
    return Case(
        fleets=[fleet.written for fleet in fleets],
        **dict.fromkeys(empty, ()),
        cohort=biology[0],
        more_biology=biology[1:],
        log_r0=recruitment[0],
        curve_lines=recruitment[1:],
        **d.fields | changes | {"initial_f": _rows(d.fields["initial_f"])},
    )


def _add_spare_lines(d: Draft, fleets: Fleets) -> None:
    """A survey whose selectivity takes each way of changing that nothing else takes."""
    ways = [d.codes(x) for x in ("block effect", "trend", "environmental link", "deviation link")]
    if count := max(len(ways[0] + ways[1]), len(ways[2] + ways[3])):
        d.turn_to("spare")
        count, fleet = min(count + 2, OLDEST), fleets.add(SURVEY)
        fleet.age.pattern, fleet.age.special = 17, count
        fleet.age.lines = [Line(0), *(d.line(0.4, "spare") for _ in range(count))]


def _spare_from_logit(fleets: Fleets, lines: list[Line]) -> None:
    """SS3 looks for an asymptote of retention by age among the lines for length."""
    start = 0
    for fleet in fleets:
        for line in lines[start + len(fleet.age.lines) + 2 :][: bool(fleet.age.retention_lines)]:
            line.low, line.subject = min(line.low, -0.001), ""
        start += len(fleet.length.lines + fleet.length.retention_lines + fleet.length.male_lines)


def _rows(lines: list[Line]) -> tuple[list[float], ...]:
    return tuple(line.row() for line in lines)


def _run(executable: Path, folder: Path) -> Answer:
    return without_crash(ss3_answer(executable, folder, limit=15, flags=_SMALL))


def run_in_ss3(executable: Path, options: Options, seed: int, folder: Path) -> Answer:
    """Write the model and run it. One that reads a .par file has random deviations in it."""
    case, run = make_case(options, seed), partial(_run, executable)
    answer = run(case.write(folder))
    if "starter: par" not in options:
        return replace(answer, par=None)
    assert answer.par is not None
    random, spread, lines = Random(seed), 0.0, []
    for line in answer.par.read_text().splitlines():
        if line.startswith("#"):
            named = (x for start, x in _SPREADS.items() if line.startswith(f"# {start}"))
            spread = 0.0 if "cycle" in line else next(named, 0.0)
        elif spread:
            line = " ".join(
                f"{float(x) + random.uniform(-spread, spread):.3f}" for x in line.split()
            )
        lines.append(line)
    answer.par.write_text("\n".join(lines) + "\n")
    return run(replace(case, reads_par=1).write(folder))
