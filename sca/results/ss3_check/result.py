"""What the check found, as data and in words."""

from dataclasses import dataclass, field
from math import isfinite, nan

OBJECTIVE = 0.01  # the difference in an objective, or in one of its components, that counts


@dataclass(frozen=True, kw_only=True)
class Ss3Check:
    """Each difference is sca's number less SS3's. Its fields are `ss3_check` in summary.json."""

    agrees: bool
    difference: float = nan  # of the objective; NaN if nothing could be compared
    components: dict[str, float] = field(default_factory=dict)  # those that differ
    ssb_year: int | None = None  # where spawning biomass differs most, if it differs
    ssb_difference: float | None = None  # there, as a share of SS3's
    version: str | None = None
    files: list[str] = field(default_factory=list)  # that were compared with
    notes: list[str] = field(default_factory=list)  # such as why the answer may be stale

    @property
    def line(self) -> str:
        """The notes on a disagreement are left to its warning."""
        source = " and ".join(self.files) or "this folder"
        source += f", from SS3 {self.version}" if self.version else ""
        if not self.agrees:
            return f"SS3 check: NO AGREEMENT with the answer in {source}; see the warning."
        found = f"the objective differs by {abs(self.difference):.2g}"
        return " ".join([f"SS3 check: agrees with the answer in {source}; {found}.", *self.notes])

    @property
    def warnings(self) -> list[str]:
        if self.agrees:
            return []
        if not self.files:
            return [" ".join(["SS3's answer in this folder could not be checked.", *self.notes])]
        gaps = {} if abs(self.difference) <= OBJECTIVE else {"objective": self.difference}
        gaps |= {f"{name} component": x for name, x in self.components.items()}
        found = [f"the {name} {_by(x)}" for name, x in gaps.items()]
        if self.ssb_year is not None:
            found.append(f"spawning biomass in {self.ssb_year} {_by(self.ssb_difference, '%')}")
        if not found:
            said = f"sca gives the objective in {self.files[0]}, but SS3's files are at odds."
            return [" ".join([said, *self.notes])]
        said = f"At SS3's estimates, sca does not agree with {' and '.join(self.files)}"
        advice = (
            "The answer may be stale, so run the present SS3 on these files. If that differs too, "
            "do not rely on sca for this model."
        )
        return [" ".join([f"{said}: {', '.join(found)}.", *self.notes, advice])]


def _by(difference: float | None, unit: str = "") -> str:
    if difference is None or not isfinite(difference):
        return "is not finite in one of them"
    return f"differs by {difference * (100 if unit else 1):+.4g}{unit}"
