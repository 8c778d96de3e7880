"""Cases of slips and odd settings that are found in public models, and that SS3 runs."""

from tests.ss3.parts import by_length, index, weights
from tests.ss3.writer import YEARS, Case, Fleet, counts, longline, p, row, survey, trawl


def with_negative(year, fleet, part, place):
    """A length sample of both sexes, with one count of -1."""
    fish = [n + 1 for sex in (0, 1) for n in counts(range(13), 6, 2, year, sex)]
    fish[place] = -1
    return row(year, 7, fleet, 3, part, 30, *fish)


ODDITIES = {
    "slips": Case(
        fleets=[
            trawl(
                length="1 1 0 0",
                length_lines=(p(30, (9, 60), 2), 12, 35, 3, 5, 0),
                parts=(1, 2),
                equilibrium=40,
            ),
            longline(length="1 1 0 0", length_lines=(30, 12, 38, 3, 5, 0), parts=(0, 2)),
            Fleet("missing", 1, catch=-9, equilibrium=-9, samples=""),
            survey(q="0 0 0 0 0", q_lines=(p(-3, (-9, 9), 1),), multiplier=0.03, parts=(0, 2)),
            by_length("pots", "1 0 0 0", 35, 10, parts=(2,)),
            index("young", "0 0", "7 0 0 0 1", 0, kind=33),
        ],
        # Each has its fleet, partition, tail, constant, unsexed and pooled bins, and errors.
        length_setups=(
            "1 1 -1 0.0001 0 5 1 1 0.1",
            "1 2 -1 0.0001 0 2 2 2 0.1",
            "-2 0 -1 0.001 0 0 0 0 0.1",
            "2 0 -1 0.001 0 0 1 1 0.1",
            "4 0 -1 0.001 3 0 1 1 0.1",
            "4 2 0.02 0.01 1 3 0 0 0.1",
            "5 2 -1 0.001 4 0 1 2 0.1",
        ),
        dirichlet=(p(1, (-5, 5), 2, (0, 2, 6)), 3),
        more_lengths=(with_negative(2003, 1, 1, 11), with_negative(2004, 4, 2, 0)),
        more_indices=("2011 4 4 95,500 0.2_#revised",),
        mortality="1\n3\n2 6 6",
        female_m=(0.35, 0.25, p(0.3, (0.1, 0.6), 2, (0.3, 0.03, 6))),
        male_m=(0.3, 0.3, 0.2),
        growth="1\n0 999 -999 0",
        female_growth=(0, p(66, (50, 80), 2), 0.25, 0.12, 0.08),
        male_growth=(0, 58, 0.3, 0.1, 0.09),
        initial_f=(p(0.02, (0, 1), 1), p(0.3, (0, 1), 1)),
        set_catches="2\n1999 1 9 50\n-9999 0 0 0",
    ),
    # Recruits that are mature as they settle, and bins whose edges SS3's sums leave a hair high.
    "precocious": Case(
        seasons=(6, 6),
        spawning_month=7,
        settlement="4 1 1 0\n1 7 1 0",
        maturity="1\n0",
        growth="1\n0 10 -999 0",
        female_growth=(35, 66, 0.25, 0.12, 0.08),
        male_growth=(15, 58, 0.3, 0.2, 0.09),
        population_bins="2 0.1 14.9 80",
        loops="1 1 0 1 0",  # later ones would count the recruits of the first as spawners
    ),
    "gaps": Case(
        fleets=[
            trawl(length="0 0 0 0", length_lines=(), age="12 0 0 0", age_lines=(3, 2)),
            longline(),
            index("depletion", "34 0", "1 1 0 0 0", 0, level=0.6),
        ],
        weights=weights(
            *((-2001, 1, sex, 1, 1, fleet) for sex in (1, 2) for fleet in (-2, -1, 1)),
            *((year, 1, sex, 1, 1, k) for sex in (1, 2) for k in (0, 2) for year in YEARS[::4]),
        ),
        maturity="5\n1",
        lambda_phases="2 1",
    ),
}
