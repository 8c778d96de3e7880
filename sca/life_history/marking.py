"""Abundance and exploitation from marked fish."""

import numpy as np
from scipy.special import betaincinv

from sca.errors import InputError
from sca.life_history.checks import NOT_NEGATIVE, POSITIVE, SOME, number
from sca.life_history.estimates import Estimates, table

_IMPOSSIBLE = "exploitation is above 1, so the counts or the rates cannot all be right"


def mark_recapture(
    marked: float, examined: float, recaptured: float, *, catch: float | None = None
) -> Estimates:
    """Estimate the size of a closed population, by Petersen's and by Chapman's estimator.

    Args:
        marked: the number of fish marked and released.
        examined: the number later examined for marks.
        recaptured: the number of those that had one.
        catch: the number of fish harvested, to add the exploitation rate.
    """
    n1, n2 = number("marked", marked, POSITIVE), number("examined", examined, POSITIVE)
    m2 = number("recaptured", recaptured, NOT_NEGATIVE)
    if m2 > min(n1, n2):
        raise InputError(f"{m2:g} recaptures are more than the fish marked or examined")
    notes = []
    if m2 < 7:
        notes.append(f"with {m2:g} recaptures, Petersen's estimate is poor and Chapman's is low")
    petersen = n1 * n2 / m2 if m2 else np.nan
    chapman = (n1 + 1) * (n2 + 1) / (m2 + 1) - 1
    variance = (n1 + 1) * (n2 + 1) * (n1 - m2) * (n2 - m2) / ((m2 + 1) ** 2 * (m2 + 2))
    values = {"petersen": petersen, "chapman": chapman}
    se = [petersen * np.sqrt((n2 - m2) / (n2 * m2)) if m2 else np.nan, np.sqrt(variance)]
    if catch is not None:
        taken = number("catch", catch, NOT_NEGATIVE)
        for (name, size), error in list(zip(values.items(), se, strict=True)):
            values[f"exploitation_{name}"] = taken / size
            se.append(taken * error / size**2)
        if taken > chapman:
            notes.append(_IMPOSSIBLE)
    return Estimates("Mark and recapture", table(values, se, logged=list(values)), warnings=notes)


def tag_exploitation(
    tagged: float,
    returned: float,
    *,
    retention: float = 1.0,
    reporting: float = 1.0,
    examined: float = 1.0,
) -> Estimates:
    """Estimate the exploitation rate from tag returns, with an exact binomial interval.

    The three shares below are taken as known.

    Args:
        tagged: the number of fish tagged before the season.
        returned: the number of tags returned from the catch.
        retention: the share of tags that stay on.
        reporting: the share of the tags found that are reported.
        examined: the share of the catch that is examined for tags.
    """
    n, k = number("tagged", tagged, POSITIVE), number("returned", returned, NOT_NEGATIVE)
    if k > n:
        raise InputError(f"{k:g} returns are more than the {n:g} fish tagged")
    shares = {"retention": retention, "reporting": reporting, "examined": examined}
    seen = np.prod([number(name, share, SOME) for name, share in shares.items()])
    rows = table({"exploitation": k / n / seen}, np.sqrt(k * (n - k) / n**3) / seen)
    rows["lower"] = betaincinv(k, n - k + 1, 0.025) / seen if k else 0.0
    rows["upper"] = (betaincinv(k + 1, n - k, 0.975) if k < n else 1.0) / seen
    return Estimates(
        "Exploitation from tag returns", rows, warnings=[_IMPOSSIBLE] * int(k > n * seen)
    )
