"""The F method, weights, reporting, benchmarks and forecast of a generated model."""

from benchmarks.differential.draft import BIOLOGY, RECRUITMENT, Draft
from benchmarks.differential.gear import BYCATCH, FISHERY, Fleets
from tests.ss3.writer import LAST, listed, row


def add_fishing(d: Draft, fleets: Fleets) -> None:
    d.turn_to("fishing")
    method, detailed = d.code("F method"), d.has("F method", "detail")
    ballpark = row(0.1, d.pick(2005, LAST) if d.has("F method", "ballpark") else -1)
    fisheries = [fleet.number for fleet in fleets if fleet.kind == FISHERY and fleet.written.catch]
    bycatch = [fleet.number for fleet in fleets if fleet.kind == BYCATCH]
    details = [row(fisheries[0], 2004, 1, 0.1, 0.3, 1), row(fisheries[0], -2009, 1, 0.06, -999, -1)]
    details *= detailed
    own = [row(number, 0.04, d.pick(1, 2, 99)) for number in fisheries[1:]]
    own += [row(number, 0.03, 1) for number in (fisheries[0], *bycatch)][not detailed :]
    max_f, iterations = d.pick(2.5, 4) * fleets.stock.pace, d.pick(3, 4, 5)
    settings = {
        1: ["1 0.9"],
        2: [row(2, max_f, 0.04, d.pick(1, 2), len(details)), *details],
        3: [row(3, max_f, iterations)],
        4: [row(4, max_f), *own, row(-9998 if detailed else -9999, 0, 0), row(iterations)],
    }[method]
    settings += [*details, "-1 0 0 0 0 0"] * (method == 4 and detailed)
    initial = [d.line(0.04) for fleet in fleets if fleet.written.equilibrium]
    d.other_lines += initial
    held = {1: "0 0", 2: "0.03 0", 3: "2005 2010"}
    counted = 2 if d.has("forecast", "rate of yield") else 1
    rows = zip(bycatch, d.numbers("bycatch F") or [1], strict=False)
    d.fields |= {
        "fishing": "\n".join([ballpark, *settings]),
        "initial_f": initial,
        "bycatch": "\n".join(row(n, counted, kind, held[kind], 0) for n, kind in rows),
    }


def add_weighting(d: Draft, fleets: Fleets) -> None:
    d.turn_to("weighting")
    numbers = [fleet.number for fleet in fleets]
    adjustments = [
        row(factor, number, d.near(0.05 if factor < 4 else 0.6))
        for factor in d.numbers("variance adjustment")
        for number in numbers
        if d.pick(0, 1, 1) or number == 1
    ]
    lambdas, phases = [], d.pick(1, 3, 6)
    for code in d.numbers("lambda"):
        owners = (
            [d.sized_fleet] if code == 6 else numbers if code <= 9 else [1, 2][: 1 + (code > 14)]
        )
        # At no weight on recruitment, SS3's report has a term that its objective has not.
        values = (0.4, 1.7) if code == 10 else (0, 0.4, 1.7)
        for owner in owners:
            late = [d.random.randint(2, phases)] * d.pick(0, 1) if phases > 1 else []
            lambdas += [row(code, owner, phase, d.pick(*values), 1) for phase in (1, *late)]
    d.fields |= {
        "adjustments": tuple(adjustments),
        "lambda_phases": row(phases, int(not d.has("more", "no log(sd) terms"))),
        "lambdas": tuple(lambdas),
    }


def add_starter(d: Draft) -> None:
    d.turn_to("starter")

    def ratio(family: str) -> float:
        years = 30 * d.has(family, "running mean")
        return d.code(family) + years + 0.1 * d.has(family, "log")

    reporting = d.code("F reporting")
    d.fields |= {
        "reports": "3 -100 56 -999",  # the summary, and little else
        "all_priors": int(d.has("starter", "all priors")),
        "soft_bounds": int(d.has("starter", "soft bounds")),
        "last_phase": 3 if d.has("more", "early last phase") else 10,
        "retrospective": d.pick(-1, -3) * d.has("starter", "retrospective"),
        "depletion": row(ratio("depletion basis"), d.pick(1, 0.4)),
        "spr_reporting": d.code("SPR reporting"),
        "f_reporting": row(reporting, *(3, 7) * (reporting > 3)),
        "f_basis": ratio("F reporting basis"),
        "compatibility": int(d.has("more", "updated curve")),
        "more_errors": "2\n0 0 0 0 0 0 0 0 0 0 0 1 0" if d.has("depletion basis", 5) else "0",
    }


def _years(d: Draft) -> str:
    return d.pick("0 0", "-2 0", "2003 2010", "-999 -3")


def add_benchmarks(d: Draft, fleets: Fleets) -> None:
    d.turn_to("benchmarks")
    kind, msy = d.code("benchmarks"), d.code("MSY")
    economics = f"{d.pick(1, 2, 3, 4)}\n-1 100 2 1\n2 300 3 1\n-9999 0 0 0\n" * (msy == 5)
    limit = row(d.pick(0.5, -0.2)) * (kind == 3)
    years = [_years(d) if d.has("more", "benchmark years") else "0 0" for _ in range(4)]
    basis = 1 + d.has("more", "benchmarks at the forecast's relative F")
    d.fields |= {
        "benchmarks": f"{kind} {msy} {economics}{d.pick(0.4, 0.5)} 0.4 {limit}",
        "benchmark_years": row(*years, "0 0", basis),
    }


def _end_changes_early(d: Draft) -> None:
    """SS3's later passes through a forecast start from these as its last year left them."""
    for line in d.lines[BIOLOGY] + d.lines[RECRUITMENT]:
        design, effect = line.blocks
        if line.subject in ("growth", "cohort"):
            line.blocks = {3: 1, 4: 5}.get(design, design), effect  # with as many blocks
            line.link -= line.link > 0 and line.link % 100 == 2
            kind, first, last, phase = line.deviations
            line.deviations = kind, first, min(last, LAST - 1), phase
        elif line.subject in ("weight", "maturity", "fecundity", "sex change", "R0", "curve"):
            line.blocks = {4: 5}.get(design, design), effect


def add_forecast(d: Draft, fleets: Fleets) -> None:
    d.turn_to("forecast")
    if not (d.has("forecast loops", 1) or d.has("forecast F", -1)):
        _end_changes_early(d)
    fisheries = [fleet.number for fleet in fleets if fleet.kind == FISHERY and fleet.written.catch]
    seasons = range(1, len(fleets.stock.seasons) + 1)
    pace = fleets.stock.pace

    def has(code: str) -> bool:
        return d.has("forecast", code)

    recruited = d.pick("2003 2008", "-999 -4", row(2005, min(d.last_deviation, LAST - 3)))
    factors = d.numbers("forecast averaging")
    factors = sorted({*factors, 11, *[12] * d.has("forecast recruitment", 3, 4)}) * bool(factors)
    averaged = [row(x, 1, recruited if x == 12 else _years(d)) for x in factors]
    plain = row(_years(d), _years(d), recruited, d.pick(0, 1))
    closure = "-0.1 0.05" if d.has("control rule", "closure") else "0.1"
    buffer = d.pick("1", "0.9", "-1\n2013 0.95\n2015 0.85\n-9999 0")
    recruits = d.code("forecast recruitment"), d.near(1)
    error, listed_f = 0.2 * has("implementation error"), 1 + has("relative F")
    relative = (row(s, number, d.near(1, 0.5)) for s in seasons for number in fisheries)
    basis = d.code("basis of caps and allocations")
    limits = row(d.pick(2013, 2014), error, "0 0 0", listed_f, basis)
    groups = f"{fisheries[0]} 1\n{fisheries[1]} 2\n-9999 0\n2013 0.6 0.4\n-9999 0 0"
    catches = [
        row(LAST + 1 + i // 2, 1, fisheries[i % 2], 0.05 if code == 99 else 50, code)
        for i, code in enumerate(d.numbers("basis of forecast catch"))
    ]
    loops = d.code("forecast loops")
    d.fields |= {
        "forecast": row(d.code("forecast F"), 3, 0.12 * pace),
        "forecast_years": f"-12345\n{listed(averaged, 4)}" if averaged else plain,
        "rule": row(d.code("control rule"), d.pick(0.4, 0.9), closure, buffer),
        "loops": row(loops, d.pick(1, 3), *recruits, d.code("control rule anchor")),
        "limits": "\n".join([limits, listed(list(relative), 3) * has("relative F")]),
        "caps": ((row(fisheries[0], 70),) * has("fleet cap"), ("1 120",) * has("area cap")),
        "allocation": groups if has("allocation") else "-9999 0",
        "set_catches": f"-1\n{listed(catches, 5)}",
    }
