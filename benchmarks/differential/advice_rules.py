"""Options that do not go together in reference points and forecasts, written as in `rules`."""

# SS3 stops on these.
INVALID: list[tuple[str, ...]] = [
    ("benchmarks: 0", "forecast F: 4|5"),
    ("F reporting basis: running mean", "more: idle years"),
]

# SS3 is at fault in these. Each has a few words of the warning that `sca` gives.
TORN: dict[tuple[str, ...], str] = {
    ("changing: movement", "forecast F: 0|1|2|3|4|5"): "moves fish at the rates of other years",
    ("benchmarks: 2", "bycatch F: 2|3"): "slope at the origin",
    ("forecast: implementation error", "recruitment deviations: 0"): "implementation errors",
    ("forecast loops: 1", "F reporting: 0|1", "changing: growth|cohort|weight"): "weights left",
}
