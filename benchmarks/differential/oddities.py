"""Slips that SS3 runs without a word."""

from benchmarks.differential.draft import Draft
from benchmarks.differential.gear import FISHERY, SURVEY, Fleets
from tests.ss3.writer import ages, row


def add_oddities(d: Draft, fleets: Fleets) -> None:
    d.turn_to("oddities")
    written = [fleet.written for fleet in fleets]
    if d.has("fleet type", "unknown"):
        d.pick(*(fleet for fleet in written if fleet.kind == SURVEY)).kind = 5
    if d.has("catchability link", "unknown"):
        fleet = d.pick(*(fleet for fleet in written if fleet.index and fleet.q.startswith("1 ")))
        fleet.q = row(d.pick(0, 7), fleet.q[2:])
    if d.has("data", "negative catch"):
        fishery = d.pick(*(x for x in fleets if x.kind == FISHERY and x.written.catch))
        d.fields["more_catches"] = (row(2003, 1, fishery.number, -5000, 0.05),)
    if d.has("data", "negative count"):
        sexes = fleets.stock.sexes
        fleet = next(x for x in fleets if x.written.age_setup.split()[4] == "1")
        head = 2004, fleet.written.month, fleet.number, 3 * (sexes == 2), fleet.written.parts[0]
        words = ages(*head, sexes=sexes).split()
        words[9 + d.pick(3, 4)] = "-1"
        d.fields["more_ages"] += (row(*words),)
