"""Options that do not go together in reference points and forecasts, written as in `rules`."""

# SS3 stops on these.
INVALID: list[tuple[str, ...]] = []

# SS3 is at fault in these. Each has a few words of the warning that `sca` gives.
TORN: dict[tuple[str, ...], str] = {}
