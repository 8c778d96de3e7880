from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sca
from sca.model.checks import check
from sca.model.names import resolve
from tests.models import small, with_deviations


@pytest.mark.parametrize(
    "name", ["recruitment.curve.steepness", "curve.steepness", "steepness", "recruitment.steepness"]
)
def test_every_spelling_of_a_name_sets_the_same_value(name):
    assert small().set({name: 0.5}).recruitment.curve.steepness == 0.5
    assert resolve(small(), name) == "recruitment.curve.steepness"


def test_an_ss3_label_names_its_parameter():
    labels = pd.DataFrame({"name": ["biology.male.growth.k"], "ss3_label": ["VonBert_K_Mal_GP_1"]})
    model = replace(small(), ss3_labels=labels).set(VonBert_K_Mal_GP_1=0.4)
    assert [held.growth.k for held in model.biology.values()] == [0.3, 0.4]


def test_untouched_parts_are_shared_and_the_original_is_unchanged():
    model = small()
    edited = model.set({"trawl.midpoint": np.float64(33), "max_f": 6})
    assert edited.data is model.data and edited.fleets["longline"] is model.fleets["longline"]
    assert (edited.fishing.max_f, model.fishing.max_f) == (6.0, 3.0)
    assert model.fleets["trawl"].length_selectivity.midpoint.start == 30


def test_a_number_fixes_a_parameter_and_keeps_its_links():
    k = sca.Parameter(
        start=0.1, bounds=(-1, 1), soft_bounds=True, log_offset_from="female.growth.k",
        blocks={"2010-2020": 0.2},
    )  # fmt: skip
    fixed = small().set({"male.k": k}).set({"male.k": -2}).biology["male"].growth.k
    assert fixed == replace(k, start=None, value=-2.0, soft_bounds=False)


def test_a_start_frees_a_fixed_number():
    model = small().set({"steepness.start": 0.7, "steepness.bounds": [0.21, 1]})
    assert model.recruitment.curve.steepness == sca.Parameter(start=0.7, bounds=(0.21, 1.0))


def test_a_part_that_is_absent_is_built_from_a_table_or_from_dotted_names():
    bare = small().set({"male.maturity": "none"})
    assert bare.biology["male"].maturity is None
    for changes in (
        {"male.maturity": {"midpoint": 35, "slope": 0.2}},
        {"male.maturity.midpoint": 35, "biology.male.maturity.slope": 0.2},
    ):
        built = bare.set(changes).biology
        assert built["male"].maturity == sca.LogisticMaturity(midpoint=35.0, slope=0.2)
        assert built["female"].maturity.midpoint == 40


def test_another_kind_keeps_the_fields_that_it_shares():
    curve = small().set({"curve.kind": "ricker", "curve.beta": 1.5}).recruitment.curve
    assert curve == sca.Ricker(log_r0=small().recruitment.curve.log_r0, beta=1.5)


def test_weights_and_a_mortality_that_is_one_number():
    model = small().set({"trawl.weights.length": 0.5, "male.natural_mortality": 0.3})
    assert model.fleets["trawl"].weights == {"length": 0.5}
    assert model.biology["male"].natural_mortality == sca.ConstantMortality(m=0.3)
    model = small().set({"male.natural_mortality": {"m": 0.3, "age": 4}})
    assert model.biology["male"].natural_mortality == sca.Lorenzen(m=0.3, age=4)


def test_one_deviation_is_fixed_and_stays_with_its_year():
    model = with_deviations().set({"deviations.2005": 0.3}).set({"deviations.first_year": 2003})
    series = model.recruitment.deviations
    assert series.fixed == (2005,)
    assert dict(zip(series.years, series.values, strict=True))[2005] == sum(series.values) == 0.3
    assert model.set({"2005.start": 0.1}).recruitment.deviations.fixed == ()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stepness": 0.5}, "did you mean 'steepness'"),
        ({"k": 0.5}, "ambiguous.*biology.female.growth.k, biology.male.growth.k"),
        ({"fleets.trwal.unit": "fish"}, "did you mean 'fleets.trawl.unit'"),
        ({"steepness": 0.2}, "above 0.2"),
        ({"steepness": 1.01}, "at most 1"),
        ({"steepness": float("nan")}, "finite"),
        ({"steepness": True}, "must be a number"),
        ({"steepness": "0,6"}, "no parameter"),
        ({"max_f": -1}, "above zero"),
        ({"max_f": "high"}, "must be a number"),
        ({"iterations": 2.5}, "whole number"),
        ({"trawl.unit": "tons"}, "did you mean 'tonnes'"),
        ({"steepness": 0.5, "curve.steepness": 0.6}, "both set"),
        ({"curve.beta": 1}, "no part of a beverton_holt"),
        ({"recruitment.deviations.first_year": 2001}, "lacks `last_year`"),
        ({"stepness": 0.5, "max_f": 0}, "(?s)stepness.*max_f"),
    ],
)
def test_a_bad_change_is_refused(changes, message):
    with pytest.raises(sca.InputError, match=message):
        check(small().set(changes))
