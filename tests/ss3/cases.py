"""Variants of the small model that use the SS3 options which no real model here does.

Each has many, since each must be compiled. After a change here, run record.py.
"""

from tests.ss3.writer import (
    YEARS,
    Case,
    Fleet,
    ages,
    counts,
    lengths,
    listed,
    long,
    longline,
    p,
    row,
    short,
    sizes_at_age,
    survey,
    trawl,
    wiggle,
)

BINS = [5 + 2.5 * i for i in range(37)]
SERIES = tuple(row(year, k, wiggle(year, k) + k - 1) for k in (1, 2) for year in YEARS[1:-1])
DEV = (0.1, 0.4)  # the SD and autocorrelation of deviations


def by_length(name, pattern, *lines, **more):
    return Fleet(name, length=pattern, length_lines=lines, **{"samples": "lengths"} | more)


def by_age(name, pattern, *lines, **more):
    return Fleet(name, age=pattern, age_lines=lines, **{"samples": "ages"} | more)


def index(name, units, q="1 0 0 0 0", *q_lines, **more):
    return survey(name, index=units, q=q, q_lines=q_lines, samples="", **more)


def spline(code, *values):
    return (code, p(0.1, (-1, 1)), p(0, (-1, 1)), *values)


def size_frequencies(*methods, errors=""):
    """Each method is its edges, units, scale and constant, then the heads of its samples."""
    settings = [[len(m[0]) for m in methods], *([m[i] for m in methods] for i in (1, 2, 3))]
    parts = [f"-1 {len(methods)}" if errors else len(methods), *(row(*s) for s in settings)]
    parts += [row(*(len(m) - 4 for m in methods)), errors, *(row(*m[0]) for m in methods)]
    for k, (edges, _, _, _, *heads) in enumerate(methods, 1):
        for i, head in enumerate(heads):
            bells = [n for s in (0, 1) for n in counts(range(len(edges)), 2, 1.2, k, i, s)]
            parts.append(row(k, head, *bells))
    return "\n".join(map(str, parts))


def weights(*heads):
    def at_age(*head):
        scale = 1 + 0.1 * wiggle(*head)
        means = [scale * 3.2 * (1 - 0.77 ** (age + 0.6)) ** 3 for age in range(11)]
        return [w * min(age / 5, 1) ** 2 if head[-1] == -2 else w for age, w in enumerate(means)]

    return f"10\n{listed([row(*head, *at_age(*head)) for head in heads], 17)}\n"


CASES = {
    "length_curves": Case(
        fleets=[
            trawl(length="24 0 4 0", length_lines=(45, -2, 5, 6, -3, 0.5, -4, 0.3, -0.2, 1, 0.8)),
            longline(),
            survey(length="1 0 3 0", length_lines=(30, 10, 4, -2, 0.7)),
            by_length("old", "2 0 3 0", 45, -2, 5, 6, -999, -1, -4, 0.3, -0.2, 1, 0.8),
            by_length("cut", "24 0 0 0", 45, -2, 5, 6, -1006, -1026),
            by_length("plain", "23 0 0 0", 45, -2, 5, 6, -2, 1.3),
            by_length("peaked", "8 0 0 0", 42, 0.01, 0.5, -1.2, -1, 0.2, -1.5, 6),
            by_length("double", "9 0 1 0", 30, 0.3, 25, 0.2, 3, 1, 44, -0.3, 0.2, -0.8),
            by_length("window", "11 0 2 0", 4, 31, 44, -0.3, 0.2, -0.8),
            by_length("segments", "21 0 0 4", 20, 36, 51, 80, 0.2, 0.9, 1, 0.4),
            by_length("sharp", "22 0 0 0", 41, -2, 5, 6),
            by_length("scaled", "42 0 0 3", 14, 18, 10, 1e30, -0.01, 18, 40, 66, -2, 0, -0.5),
            by_length("log_linear", "43 0 0 4", 14, 18, 20, 65, -2, -0.2, 0, -0.6),
            by_length("generated", "27 0 0 4", *spline(2, 20, 30, 40, 50, 0, 0, 0, 0)),
            by_length(
                "knots",
                "27 0 0 3",
                *spline(11, 20, 30, 40, -1, 0, -0.5),
                length_setup="0.03 0.002 2 1 0 0 0.01",
            ),
            by_length("mirror", "5 0 0 1", 6, 30),
        ],
        growth="3\n1 10 0.15 0 2\n3 6",
        female_growth=(20, 66, 0.25, 0.8, 1.3, 2.5, 5),
        male_growth=(0, 58, 0.3, 0, 1.1, 2, 0),
        spread="0.1 3",
        maturity=f"6\n{row(*(min(max((x - 30) / 25, 0.0), 1.0) for x in BINS))}\n2",
        fecundity=3,
        female_body=(1e-5, 3, 45, -0.25, 0.8, 1.2),
        curve="5 0 0",
        curve_lines=(0.9, 0.1, 0.5, 0, 0),
        surfaces=f"1\n1 2004 2008 12 15 12 0 1 3 1 3\n{short(0.6)}\n{row(-9999, *[0] * 10)}",
        benchmarks="1 1 0.4 0.4",  # MSY lies at the curve's bend, where SS3's search is poor
        f_reporting="0",
        depletion="4 0.8",
    ),
    "age_curves": Case(
        fleets=[
            trawl(),
            longline(age="220 0 3 0", age_lines=(5, -2, 1, 2, -3, 0.5, -1, 0.3, -0.2, 1, 0.8)),
            survey(age="112 0 1 0", age_lines=(2, 2, 5, -0.3, 0.2, -0.8)),
            by_age("cut", "20 0 4 0", 4.5, -2, 1, 2, -1002, -1009, -1, 0.3, -0.2, 1, 0.8),
            by_age("sharp", "13 0 0 0", 4.3, 0.01, 0.2, 1.1, -1, 0.2, 0.9, 2),
            by_age("logits", "114 0 0 0", -999, -2, 0, 2, 8, -999, -5, -6, *[-999] * 5),
            by_age("half", "116 0 2 0", -0.5, 1.5, 5, -0.3, 0.2, -0.8),
            by_age("walk", "17 0 0 -9", -1000, -1000, 1, -999, 0.5, 0, -0.2, -999, -999, -0.4),
            by_age("peaked", "18 0 0 0", 4.3, 0.01, 0.2, 1.1, -1, 0.2, 0.9, 2),
            by_age("double", "19 0 0 0", 3, 1.5, 5, 0.8, 1, 1),
            by_age("dome", "126 0 0 0", 0.9, 0.4, 0.2),
            by_age("scaled_walk", "41 0 0 5", 3, 5, 0, 1, 0.7, 0.3, -999, -0.2),
            by_age("scaled", "142 0 0 3", 4, 6, 0, 0.8, -0.1, 1, 4, 9, -2, 0, -0.5),
            by_age("generated", "27 0 0 3", *spline(1, 1, 2, 3, -1, 0, -0.5)),
            by_age("walks", "44 0 0 4", 1, 3, 5, -0.2, 1, 0.6, -999, -0.3, -1000, 0.2, -999, 0.1),
            by_age("by_sex", "45 0 0 4", 2, 3, 5, -0.2, -9, -4, 3, -999, -1000, -7, -999, 5),
            by_age("mirror", "15 0 0 2"),
        ],
        mortality=f"4\n{row(*(0.2 + 0.4 / (a + 1) for a in range(13)))}\n{row(*[0.3] * 13)}",
        female_m=(),
        male_m=(),
        growth="4\n0.5 999 -998 0 2\n6 3",
        female_growth=(15, 70, 0.25, 0.8, 1.3, 0.12, 0.08),
        male_growth=(14, 62, 0.3, 1.1, 0.9, 0.1, 0.09),
        spread="0 4",
        fecundity=5,
        female_body=(1e-5, 3, 45, -0.25, -0.3, 1.2),
        curve="6 0 0",
        surfaces=f"1\n2 2004 2009 3 6 4 0 2 3 3 1\n{short(0.6, 0.8)}\n{row(-9999, *[0] * 10)}",
        benchmarks="3 2 0.4 0.35 0.5",
        f_basis=3,
        depletion="6 1",
    ),
    "indices": Case(
        fleets=[
            trawl(index="1 1", level=1500, q="1 0 0 0 0", q_lines=(p(0, (-9, 9), 1, env=201),)),
            longline(index="2 0", level=0.1, q="1 0 1 1 1", q_lines=(0, p(0.1, (0, 1), 2))),
            survey(q="1 0 0 0 0", q_lines=(p(-3, (-9, 9), 1),), month=9.5),
            index("scaled", "0 7", "4 3 0 0 0", 0, 0.4, month=10),
            index("mirrored", "30 0", "2 4 0 0 0", 0, month=11),
            index("offset", "36 -1", "5 0 0 0 0", 1.5, 0.1, level=0.2),
            index("both", "1 0", "6 0 0 0 0", -1, 150, -0.3),
            index("normal", "33 -1", "1 0 1 0 0", p(0.001, (0, 1), block=(1, 0)), 0.2, level=1.5),
            index("deviations", "35 -1", "5 1 0 0 0", 0.8, -0.1, level=0.3),
            index("prerecruits", "32 0", "3 0 0 0 1", 0, 0.3),
            index("multiplier", "31 0", "1 0 0 0 0", 0.1, level=1),
        ],
        more_indices=(
            "2009 -9.5 3 110 0.2",
            "2010 9.5 -3 1 0.5",
            "2011 -9.5 -3 1 2",
            "2010 1003 1 1400 0.3",
            "2011 7 -1 900 0.3",
            "2014 7 1 900 0.3",
        ),
        subseasons=4,
        spawning_month=5,
        settlement="4 1 1 0\n1 2 1 1",
        covariates=("-1 1 9", *SERIES),
        q_changes=(0.2, 0.1, -0.2),
        mortality="6\n3 14",
        female_m=(p(0.25, (0.1, 0.5), 2, (0.3, 0.05, 5)),),
        male_m=(p(0.3, (0.1, 0.5), 2, (-1.3, 0.2, 4)),),
        growth="5\n0 10 -999 0 2\n6 3",
        female_growth=(20, 66, 0.25, 0.8, 1.3, 0.12, 0.08),
        male_growth=(19, 58, 0.3, 1.1, 0.9, 0.1, 0.09),
        female_body=(1e-5, 3, p(45, (20, 60), dev=(2, 2003, 2009, 3)), -0.25, 1, 0),
        biology_changes=(2, 0),
        curve="8 0 0",
        curve_lines=(0.7, 1.4, 0.5, 0, 0),
        adjustments=("1 3 0.05", "1 8 0.1"),
        benchmarks="1 4 0.4 0.4",
        forecast="5 3 0.15",
        depletion="0 1",
    ),
    "discards": Case(
        fleets=[
            trawl(
                length="1 4 0 0",
                length_lines=(30, 12, 35, 3, 3, 2, 70, 4, -3, 40, 6, 0.3, -2),
                discards="3 6",
                parts=(1, 2),
            ),
            longline(
                age="12 2 0 0",
                age_lines=(3, 2, 3, 0.8, 2.5, 0.5, 4, 1, 0.4, 1),
                discards="2 -3",
                discarded=0.2,
                parts=(0, 1, 2),
                age_setup="0.02 0.001 2 2 2 2 5",
            ),
            Fleet("nets", 1, catch=60, length="15 -1 0 1", discards="1 -1", index="1 0"),
            Fleet("pots", 1, catch=40, age="12 -2 0 0", age_lines=(2, 2), discards="1 0"),
            Fleet("shrimp", 2, catch=1, length="22 3 0 0", length_lines=(20, -3, 4, 5)),
            survey(),
        ],
        bycatch="5 2 2 0.03 0 0",
        more_discards=("2009 -7 1 25 0.3", "2010 7 -1 1 0.6", "2011 -7 -1 1 1.5"),
        length_setups=("-1 0 -1 0.001 0 0 2 1 1", "1 1 0.01 0.0001 2 0 2 1 1"),
        dirichlet=(p(4, (0, 9), 2, (4, 1, 6)), 3),
        mean_sizes=("2003 7 1 1 2 0.5 0.2", "2004 7 1 2 1 48 0.1", "2004 4 6 2 2 0.7 0.2"),
        sizes_at_age=(
            sizes_at_age(2003, 7, 1, key=-1, part=2),
            sizes_at_age(2006, -4, 6),
            sizes_at_age(2007, -4, -6, size=2),
        ),
        more_ages=tuple(ages(2006, 4, 6, between=(x, x + 1)) for x in (3, 6, 9)),
        length_ranges=2,
        mortality="5\n3",
        female_m=(0.3, -1, 45, 0.2, 40, -0.3),
        male_m=(0.1, 0, 0, 0.2, -0.1, 0),
        male_growth=(-0.05, -0.12, 0.2, -0.1, 0.1),
        offsets=2,
        curve="9 0 0",
        curve_lines=(0.8, 1.3, 0.5, 0, 0),
        fishing="0.2 -1\n4 3\n1 0.1 2\n5 0.03 1\n-9998 0 0\n5\n"
        "5 -2001 1 0.03 -999 -1\n1 2006 1 0.2 0.3 1\n1 2007 1 0.1 -999 99\n-1 0 0 0 0 0",
        adjustments=("2 1 0.5", "3 1 0.05", "6 6 0.7"),
        lambdas=("3 1 1 0.5 0",),
        rule="4 0.9 -0.1 0.05 0.9",
        loops="3 3 2 0.8 1",
        limits="2013 0 0 0 0 1 3",
        caps=(("1 150",), ()),
    ),
    "sizes": Case(
        fleets=[
            trawl(length="1 1 0 0", length_lines=(30, 12, 35, 3, p(0.9, (0, 1)), 0)),
            survey(),
            Fleet("third", samples=""),
            Fleet("fourth", samples=""),
        ],
        size_frequencies=size_frequencies(
            ((0.5, 1.5, 3, 4.5, 7), 1, 2, 1e-3, "2003 7 1 3 2 20", "2005 7 1 0 0 20"),
            ((-8, 12, 16, 21, 25), 2, 4, 1e-3, "2003 4 2 1 0 20", "2006 4 2 2 0 25"),
            ((-0.2, 0.6, 1.2, 2, 3), 2, 1, 1e-4, "2007 -4 2 3 0 20", "2009 -4 -2 3 0 2"),
            ((20, 33, 41, 52, 60), 2, 3, 1e-3, "2003 7 1 0 1 20", "2008 7 1 3 2 30"),
            errors="0 1 0 0\n0 1 0 0",
        ),
        dirichlet=(0.5,),
        population_bins=f"3 22\n{row(0, 8, 13, *range(17, 93, 4))}",
        adjustments=("7 2 0.6",),
        lambdas=("6 1 1 0.5 4", "13 1 1 2 0"),
        ageing_sd=-1,
        more_biology=(2, 0.1, -0.5, 0.1, 0.3, 1.1, -0.1, 0.5),
        curve="10 0 0",
        log_r0=p(7),
        curve_lines=(0.7, p(1.9, (0, 5), 1, (1.9, 0.1, 6)), -5.5, 0.5, 0, 0),
        fishing="0.2 -1\n1 0.9",
        benchmarks="1 0 0.4 0.4",
        f_reporting="1",
        f_basis=31,
        spr_reporting=3,
        depletion="31 0.5",
    ),
    "changes": Case(
        fleets=[
            trawl(
                length_lines=(
                    p(38, (20, 60), dev=(5, 2003, 2010, 3), block=(1, 3)),
                    p(12, (2, 25), dev=(23, 2002, 2008, 3), env=302),
                )
            ),
            longline(
                age_lines=(
                    p(4, (1, 8), dev=(4, 2002, 2012, 3), block=(-1, 0)),
                    p(2, (0.5, 5), dev=(11, 2005, 2013, 3), env=401),
                ),
                multiplier=1,
            ),
            survey(
                age="12 0 0 0",
                age_lines=(p(2, (0, 6), dev=(6, 2002, 2009, 3)), p(2, (1, 4), block=(-3, 0))),
                q="1 0 0 0 0",
                q_lines=(p(-3, (-9, 9), 1, dev=(1, 2002, 2008, 3), block=(1, 1)),),
            ),
        ],
        covariates=("-2 2 9", *SERIES),
        generation="2 1 0 1 1",
        female_m=(p(0.25, (0.1, 0.5), env=101, block=(1, 0)),),
        male_m=(0,),
        cohort=p(1, (0.1, 10), dev=(1, 2002, 2008, 3)),
        more_biology=(p(1.1, (0.5, 2), block=(2, 2)), p(0.5, (0, 1), block=(1, 1))),
        biology_changes=(p(0, (-12345, 0)), 0.1, 0.15, 0.2, 0, 0.8, 0.05, -0.05),
        selectivity_changes=(
            *(2, -3, *DEV, 0.5, 1, 0),
            *(0.3, -0.2, 3, *DEV, 0.2, 0.8, p(0.3, (0.01, 1)), 0.3),
            *(p(0.2, (0.01, 2), 4, (0.2, 0.05, 6)), 0.3, 0.7, 0.4, 2),
        ),
        curve_lines=(0.75, 0.5, p(0, (-2, 2), env=201, block=(2, 1)), 0),
        curve_changes=(-0.2, 0.1),
        advanced=f"-3 -3 -1 1 1996 2002.5 2009 2012 0.8 2 -5 5 2\n"
        f"{long(p(0.1, (-1, 1), -1, (0, 1, 6)), p(-0.1, (-1, 1), -1, (0, 1, 6)))}\n"
        "1996 0.3\n2012 -0.2",
        all_priors=1,
        lambda_phases="6 1",
        lambdas=("11 1 1 0.8 0", "12 1 2 0.5 0", "12 1 3 1.5 0", "12 1 6 9 0", "18 1 1 0.3 0"),
        forecast_years="-12345\n1 1 2005 0\n10 1 -3 0\n11 1 -2 0\n12 1 2002 2008\n-9999 0 0 0",
        loops="3 3 4 1.1 3",
        rule="2 1.2 0.1 0.9",
        compatibility=1,
    ),
    "growing": Case(
        growth="2\n1.5 9 0.2 0",
        female_growth=(
            p(24, (10, 40), block=(1, 1)),
            p(64, (40, 90), dev=(2, 2004, 2010, 3)),
            *(0.25, 1.4, 0.12, -0.3),
        ),
        female_body=(p(1e-5, (0, 1), block=(2, 0)), 3, 3.5, -1.5, 2e-3, 1.7),
        mortality="1\n3\n1 4.5 8",
        female_m=(0.4, -0.4, 0.2),
        male_m=(0.1, -0.3, 0),
        male_growth=(-0.05, -0.12, p(0.2, (-1, 1), block=(-2, 0)), -0.1, -0.1, 0.1),
        offsets=3,
        maturity="2\n2",
        fecundity=2,
        spread="0 1",
        biology_changes=(-2, 1.5, 2, 0, 0.1, 0, 2006, 2),
        curve="2 0 0",
        curve_lines=(p(1.2, (0.1, 3), block=(1, 2)), 0.5, 0, p(0.4, (0, 1))),
        curve_changes=(1.5, 1),
        deviations="1 2001 2010 2",
        advanced="0 -3 0 0.5 1996 2002.5 2009 2012 -1 0 -5 5 0",
        benchmark_years="-4 0 0 0 -2 0 0 0 0 0 2",
        depletion="1.1 1",
        f_basis=0.1,
        loops="1 3 0 1 0",
    ),
    "seasons": Case(
        fleets=[
            trawl(month=2),
            longline(month=1011),
            survey(month=8),
            by_length("seals", "22 0 0 0", 25, -3, 4, 5, kind=4, index="2 0", level=0.05),
        ],
        seasons=(3, 5, 4),
        spawning_month=4,
        settlement="3 1 3 0\n1 4 1 0\n1 10.5 1 0\n1 2 1 1",
        mortality="1\n2\n0.5 3",
        female_m=(0.5, 0.25),
        male_m=(0.4, 0.3),
        sex_change="1\n2.2 0",
        distribution=(6, 2, 0.4, 0, -0.3, -0.4),
        more_biology=(0.8, 0.06, 0.5, 1.5, 1),
        seasonal=f"1 0 0 0 0 0 0 1 0 1\n{short(0.1, 0, -0.1, 0.01, 0, -0.01, -0.3, 0.4, 0)}",
        limits="2014 0 0 0 0 1 5",
        allocation="1 1\n2 2\n-9999 0\n2014 0.7 0.3\n-9999 0 0",
        set_catches="99\n2013 1 1 0.2\n-9999 0 0 0",
    ),
    # Every pattern settles in every area at once. Else SS3's equilibrium reads unset memory.
    "areas": Case(
        fleets=[trawl(month=2), longline(area=2), survey(month=8, area=2)],
        seasons=(5, 7),
        areas=2,
        depletion="3 1",
        groups="2 1",
        settlement="2 1 4 0\n1 1 1 0\n2 1 2 0\n1 1 2 0\n2 1 1 0",
        movement="3 0.6\n1 1 1 2 2 6\n2 1 2 1 1 4\n2 2 2 1 2 6",
        second_pattern=(
            (0.2, 22, 72, 0.2, 0.1, 0.1, 1.1e-5, 3, 48, -0.2, 1, 0),
            (-1, 0, 0, 0.28, 0, 0.07, 1e-5, 3),
        ),
        distribution=(0, -0.3, 0, 0.2, 0),
        more_biology=(p(-1, block=(1, 1)), 0, -9999, -9998, -0.5, -9999, 0.55, 0.45),
        biology_changes=(0.3, -0.4),
        patterns="1\n2 2 0.001\n2004 8 3 0 40 12 20\n2007 2 1 0 30 25 4",
        tags="2\n3 7 1 8 3\n1 1 2003 1 999 0 3 500\n2 2 2005 2 999 1 4 400\n3 2 2011 2 999 2 4 40\n"
        "1 2003 1 1 9\n1 2003 2 1 6\n1 2004 2 2 3\n1 2008 1 1 2\n2 2005 2 2 5\n2 2006 2 1 4\n"
        "3 2012 1 2 1",
        tag_lines="\n".join(
            [
                "1",
                long(-2, p(0, phase=-1000), -3, -3, -2.5, p(0, phase=-1001)),
                long(*[p(1.5, (1, 9))] * 3, 0.5, p(0, phase=-1000), -0.05, -0.1),
            ]
        ),
        lambdas=("14 1 1 0.7 0", "15 1 1 0.5 0", "16 2 1 2 0"),
        forecast_years="-12345\n4 1 -3 0\n5 1 -5 0\n11 1 -2 0\n-9999 0 0 0",
    ),
    "males_first": Case(
        fleets=[trawl(equilibrium=150), longline(equilibrium=10), survey()],
        sex_change="-1\n-1.1 0.5",
        distribution=(3, 1.5, 0.5),
        more_biology=(0.1,),
        mortality="2\n5",
        retrospective=-3,
        curve="3 1 0",
        curve_lines=(0.75, 0.5, 0.15, 0.3),
        deviations="4 1998 2010 2",
        fishing="0.1 2011\n2 3\n0.1 1 1\n2 2005 1 0.2 0.4 2",
        initial_f=(p(0.1, (0, 1), 1), 0.02),
        lambdas=("17 1 1 3 0", "9 1 1 0.5 0"),
        benchmarks="1 5 4\n-1 100 2 1\n2 300 3 1\n-9999 0 0 0\n0.4 0.4",
        forecast_years="0 0 -2 0 -999 -4 0",
        f_reporting="5 3 7",
        spr_reporting=2,
    ),
    "quarters": Case(
        fleets=[trawl(catch=600), survey(length="1 0 0 0", length_lines=(25, 10))],
        seasons=(3,),
        sexes=-1,
        female_m=(p(1, env=-201),),
        biology_changes=(p(0.4, (-1, 1), 2, (0.5, 0.1, 6)),),
        female_growth=(20, 66, 1, 0.12, 0.08),
        more_biology=(0.45,),
        curve="4 0 0",
        advanced="",
        benchmarks="0 0 0.4 0.4",
        forecast="4 4 1",
        spr_reporting=5,
    ),
    "depleted": Case(
        fleets=[
            trawl(),
            Fleet("shrimp", 2, catch=1, age="11 3 0 0", age_lines=(0, 2), discards="1 -2"),
            index("depletion", "34 0", "1 0 0 0 0", 0, level=0.6),
            survey(index="30 0", length="1 0 0 0", length_lines=(p(30, (9, 50), 2), 10)),
        ],
        bycatch="2 1 1 0 0 0",
        sexes=1,
        log_r0=p(7.5, (4, 12), -1),
        growth="8\n0 999 -998 0",
        female_growth=(10, 68, 9, 0.8, 0.12, 0.08),
        mortality="5\n1",
        female_m=(0.3, -1, 45, 0.2),
        groups="1 3\n0.7\n0.2 0.5 0.3",
        curve="7 0 0",
        curve_lines=(0.6, 1.5, 0.3, 0, 0),
        female_body=(1e-5, 3, 45, -0.25, 2, 0.05),
        fecundity=4,
        deviations="2 2001 2010 2",
        fishing="0.2 -1\n4 3\n2 0.05 1\n-9999 0 0\n4",
        last_phase=3,
        depletion="2 1",
        spr_reporting=4,
        lambda_phases="1 0",
    ),
    "weights": Case(
        weights=weights(
            *((-1990, -1, sex, 1, 1, 0) for sex in (1, 2)),
            *((year, 1, sex, 1, 1, 1) for year in (2003, 2005) for sex in (1, 2)),
            *((year, 1, sex, 1, 1, -2) for year in range(2001, 2008) for sex in (1, 2)),
            *((-year, 1, sex, 1, 1, -1) for year in (2001, 2006) for sex in (1, 2)),
            (2004, 1, 2, 1, 1, 0),
            (-2009, 1, 1, 1, 1, 3),
        ),
        fleets=[
            trawl(length="0 0 0 0", length_lines=(), age="12 0 0 0", age_lines=(3, 2)),
            longline(),
            survey(length="1 0 0 0", length_lines=(25, 10)),
        ],
        maturity="5\n1",
        more_lengths=(
            lengths(2009, -4, 3),
            lengths(2010, 4, -3, size=3),
            lengths(2011, -4, -3, size=0.5),
        ),
        more_ages=(ages(2003, -7, -2, size=2), ages(2004, -7, 2), ages(2004, 5, 3)),
        deviations="0 1998 2010 2",
        advanced="",
        forecast="2 3 1",
        depletion="5 1",
        spr_reporting=1,
        more_errors="2\n0 0 0 0 0 0 0 0 0 0 0 1 0",
    ),
}
