"""Life-history curves as the biology of a stock model, which works in cm and kg."""

import numpy as np

from sca.components.growth import VonBertalanffy
from sca.components.maturity import LogisticMaturity, Maturity, MaturityTable
from sca.components.mortality import ConstantMortality
from sca.errors import InputError
from sca.life_history.checks import POSITIVE, WHOLE_AGE, number
from sca.life_history.curves import Line, Logistic, PowerLaw
from sca.life_history.stock import Sex
from sca.life_history.units import LENGTHS, WEIGHTS, factor
from sca.model import biology


def to_biology(sex: Sex, *, m: float, max_age: int | None = None) -> biology.Biology:
    """Turn one sex's curves, fixed at their estimates, into an entry of a model's `biology`.

    A maturity ceiling, being a share that spawns, moves into fecundity. Maturity that is not
    logistic in length or age becomes a table by age, which needs the model's `max_age`.

    Args:
        sex: the curves, in any units. The result is in cm and kg.
        m: natural mortality, per year.
        max_age: the stock model's greatest age.
    """
    growth, weight = sex.growth, sex.weight
    if growth.cv is None:
        raise InputError("growth needs a cv for a stock model")
    if not isinstance(weight, PowerLaw) or weight.unit not in LENGTHS:
        raise InputError("a stock model needs weight as a PowerLaw of length")
    if sex.selectivity_growth is not None:
        raise InputError("a stock model has one growth curve a sex, so no selectivity_growth")
    to_cm = factor(growth.unit, "cm")
    # The model's curve starts from a positive length, at age 0 if it can.
    young = 0.0 if growth.t0 < 0 else np.floor(growth.t0) + 1
    maturity, spawning = _maturity(sex, max_age)
    return biology.Biology(
        natural_mortality=ConstantMortality(m=number("m", m, POSITIVE)),
        growth=VonBertalanffy(
            age_young=float(young),
            length_young=float(growth(young) * to_cm),
            length_old=growth.linf * to_cm,
            k=growth.k,
        ),
        spread=biology.LengthSpread(young=growth.cv, old=growth.cv),
        weight=biology.Weight(
            a=float(weight(factor("cm", weight.unit)) * factor(weight.gives, "kg")), b=weight.b
        ),
        maturity=maturity,
        fecundity=_fecundity(sex.fecundity, spawning),
    )


def _maturity(sex: Sex, max_age: int | None) -> tuple[Maturity | None, float]:
    curve = sex.maturity
    if curve is None:
        return None, 1.0
    if isinstance(curve, Logistic) and curve.unit not in WEIGHTS and curve.ceiling <= 1:
        scale = factor(curve.unit, "cm") if curve.unit in LENGTHS else 1.0
        return LogisticMaturity(
            midpoint=curve.midpoint * scale,
            slope=curve.slope / scale,
            by="length" if curve.unit in LENGTHS else "age",
        ), curve.ceiling
    if max_age is None:
        raise InputError("this maturity becomes a table by age, so give the model's max_age")
    ages = np.arange(number("max_age", max_age, WHOLE_AGE) + 1)
    return MaturityTable(values=tuple(sex.at_age("maturity", ages).tolist())), 1.0


def _fecundity(curve: object, spawning: float) -> biology.Fecundity:
    if curve is None:
        return biology.Fecundity(a=spawning)
    if not isinstance(curve, PowerLaw | Line) or curve.unit not in LENGTHS | WEIGHTS:
        raise InputError("a stock model needs fecundity as a PowerLaw or Line of length or weight")
    by_length = curve.unit in LENGTHS
    one = factor("cm" if by_length else "kg", curve.unit)
    scale = spawning * WEIGHTS.get(str(curve.gives), 1.0)
    if isinstance(curve, PowerLaw):
        return biology.Fecundity(
            form="length_power" if by_length else "weight_power",
            a=float(scale * curve(one)),
            b=curve.b,
        )
    return biology.Fecundity(
        form="length_linear" if by_length else "weight_linear",
        a=scale * curve.intercept,
        b=scale * curve.slope * one,
    )
