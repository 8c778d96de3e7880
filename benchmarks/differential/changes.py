"""Parameters that change over time: blocks, trends, environmental links and deviations."""

from benchmarks.differential.draft import Draft, Line
from tests.ss3.writer import FIRST, LAST, YEARS, row, wiggle

# Blocks that stop short, that start before the first year, and that run into the forecast.
_DESIGNS = (
    ((2004, 2006), (2009, -2)),
    ((2000, 2003),),
    ((2003, 2005), (2006, -1)),
    ((2011, 2014),),
    ((2005, 2007),),
)
_FORMS = ("block effect", "trend", "environmental link", "deviation link")


def add_changes(d: Draft) -> None:
    """Each subject that is asked for changes in one or two of the ways that are asked for."""
    d.turn_to("changes")
    lines = [line for section in d.lines.values() for line in section]
    ways = [(form, code) for form in _FORMS for code in d.numbers(form)]
    if d.has("environmental link", "density"):
        ways.append(("environmental link", -2))
    unused = list(ways)
    for subject in d.codes("changing"):
        if own := [line for line in lines if line.subject == subject]:
            line = d.pick(*own)
            for way in d.random.sample(ways, min(len(ways), d.pick(1, 2))):
                if _change(d, line, *way) and way in unused:
                    unused.remove(way)
            if not (line.blocks[0] or line.link > 0 or line.deviations[0]):
                _change(d, line, "block effect", 1)
    spare = [line for line in lines if line.subject == "spare"]
    if d.has("deviation link", "generated"):
        unused.append(("block effect", 1))
    if d.has("deviation link", "log sd", "persist"):
        unused.append(("deviation link", 2))
    for way in unused:
        next(line for line in spare if _change(d, line, *way))
    generated = d.has("deviation link", "generated")
    for line in lines:
        line.changes = line.changes or _short_lines(d, line)
    if generated:
        next(line for line in spare if line.changes).changes[0] = Line(0, -12345)
    flat = (row(*(year for block in design for year in block)) for design in _DESIGNS)
    d.fields |= {
        "blocks": "\n".join([row(len(_DESIGNS), *map(len, _DESIGNS)), *flat]),
        "generation": "2 2 2 2 2" if generated else "1 1 1 1 1",
        "covariates": _covariates(d) if any(line.link for line in lines) else (),
    }


def _change(d: Draft, line: Line, form: str, code: int) -> bool:
    """False if the line has such a change already, or cannot take it."""
    if line.subject == "ageing" and form != "block effect":  # SS3 has no room for their keys
        return False
    positive = line.low > 0
    if form in ("block effect", "trend"):
        if line.blocks[0] or (code == 0 and not positive):
            return False
        designs = (1, 3, 4) if line.subject == "cohort" else (1, 2, 3, 4, 5)
        line.blocks = (code, 0) if form == "trend" else (d.pick(*designs), code)
    elif form == "environmental link":
        if line.link or line.deviations[0] or (code < 0 and line.subject != "spare"):
            return False
        series = 2 if code == 4 and line.subject in ("R0", "curve") else d.pick(1, 2)
        line.link = 100 * code + (series if code > 0 else -1)
    else:
        if line.deviations[0] or line.link < 0:
            return False
        for feature, added in (("log sd", 10), ("persist", 20)):
            if d.has("deviation link", feature) and (line.subject == "spare" or d.pick(0, 1)):
                code += added
        years = d.pick(FIRST, 2002, 2005), d.pick(2008, LAST, LAST + 2)
        line.deviations = code, *years, d.pick(-1, 2, 3, 3)
    return True


def _short_lines(d: Draft, line: Line) -> list[Line]:
    """Changes small enough to keep the value within its bounds."""
    step = (line.high - line.low) / 16
    share = step / max(abs(line.high), abs(line.low))
    lines, (design, effect) = [], line.blocks
    if design > 0:
        centre, spread = {0: (0, share), 2: (line.value, step)}.get(effect, (0, step))
        lines += [d.line(centre, spread=spread) for _ in _DESIGNS[design - 1]]
    elif design < 0:
        final, midpoint = {
            -1: ((0, 0.2), (0, 0.3)),
            -2: ((line.value, step), (2006, 1)),
            -3: ((0.5, 0.1), (0.5, 0.1)),
        }[design]
        lines += [*(d.line(x, spread=spread) for x, spread in (final, midpoint)), d.line(3)]
    if link := abs(line.link) // 100:
        lines += [d.line(0, spread=0.2)] * (link == 4)
        lines.append(d.line(0, spread={1: share, 2: step, 3: 0.3, 4: share}[link] / 2))
    if kind := line.deviations[0] % 10:
        lines += [d.line({1: share, 5: 0.3}.get(kind, step) / 3), d.line(0.4)]
    return lines


def _covariates(d: Draft) -> tuple[str, ...]:
    """The first has gaps, and the second runs from before the first year into the forecast."""
    spans = YEARS[1:-1:2], range(FIRST - 1, LAST + 3)
    rows = (row(year, k, wiggle(year, k, d.seed)) for k in (1, 2) for year in spans[k - 1])
    return (*(("-1 1 9", "-2 2 9") if d.has("data", "centred") else ()), *rows)
