"""An objective that is not finite names the first quantity to go wrong."""

from dataclasses import replace

import numpy as np
import pytest

import sca
from sca.advice.problem import stock_problem
from sca.engine.lowering import lower
from sca.model.checks import check
from sca.results.likelihood import ItemisedObjective
from sca.results.not_finite import why_not_finite
from tests.models import small


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"male.weight.b": 300}, "the weight of 'male' at age 0, which is"),
        ({"female.maturity.midpoint": 1e5}, "the unfished spawning output per recruit"),
        ({"log_r0": {"start": 1000}}, "unfished recruitment (R0, from its logarithm)"),
        (
            {"longline.midpoint.start": 47.5, "longline.width": {"start": 0}},
            "the selectivity of 'longline' at length 45 in 2001, which is not a number",
        ),
    ],
)
def test_a_value_that_cannot_be_computed(changes, cause):
    fit = sca.evaluate(small().set(changes))
    assert not np.isfinite(fit.objective) and cause in fit.warnings[0]
    with pytest.raises(sca.InputError, match="nowhere to start") as raised:
        sca.sample(fit)
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    ("keys", "place", "cause"),
    [
        (("fisheries", "solved_catch"), (7, 0, 1), "the F of 'trawl' and 'longline' in 2008"),
        (("tables", "index", "observed", "sd"), 4, "the error of the index of 'longline' in 2005"),
        (
            ("tables", "lengths", "observed", "constant"),
            0,
            "the likelihood of the lengths of 'trawl' in 2002",
        ),
        (
            ("fisheries", "catch", "amount"),
            (9, 0, 1),
            "the likelihood of the catch of 'longline' in 2010",
        ),
    ],
)
def test_a_later_step_is_named_with_its_year_and_fleet(keys, place, cause):
    """No checked model has these numbers, so they are put straight into the engine's arrays."""

    def spoiled(tree, keys):
        if isinstance(tree, dict):
            return tree | {keys[0]: spoiled(tree[keys[0]], keys[1:])}
        if keys:
            return replace(tree, **{keys[0]: spoiled(getattr(tree, keys[0]), keys[1:])})
        tree = tree.copy()
        tree[place] = np.inf
        return tree

    problem = stock_problem(small())
    problem, values = (
        replace(problem, arrays=spoiled(problem.arrays, keys)),
        problem.parameters.values,
    )
    components = ItemisedObjective(lower(check(small())).structure, problem, values)
    assert cause in why_not_finite(problem, components, values)
