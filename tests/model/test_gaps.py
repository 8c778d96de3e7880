"""Warnings of input that stops short of the data, or that is only partly read."""

import re
import warnings
from dataclasses import replace

import pandas as pd
import pytest

import sca
from sca.model.checks import check, input_warnings
from tests.models import AGES, YEARS, small, tables

pytestmark = pytest.mark.filterwarnings("ignore::sca.InputWarning")

WIDTH = "trawl.length_selectivity.width"


def said(changes=None, **changed):
    model = replace(small(), data=sca.Data(**(tables() | changed))) if changed else small()
    return input_warnings(check(model.set(changes)))


def assert_says(found, pattern):
    """No pattern stands for silence."""
    assert len(found) == bool(pattern), found
    assert not pattern or re.search(pattern, found[0]), found


@pytest.mark.parametrize(
    ("dropped", "pattern"),
    [
        ("fleet == 'trawl' and year == 2020", "'trawl' has no catch in 2020,"),
        ("fleet == 'longline' and year >= 2018", "'longline' has no catch in 2018-2020,"),
        ("fleet == 'trawl' and year in (2002, 2010)", "'trawl' has no catch in 2002, 2010,"),
        ("fleet == 'trawl' and year >= 2010", "2010-2020"),  # since its catch was still sampled
        ("fleet == 'trawl'", "no row for the fishery 'trawl'"),
        ("fleet == 'trawl' and year < 2008", ""),
        ("fleet == 'trawl' and year % 4 == 1", ""),
    ],
)
def test_missing_catches(dropped, pattern):
    assert_says(said(catch=tables()["catch"].query(f"not ({dropped})")), pattern)


def test_a_catch_of_zero_or_an_f_fills_a_gap():
    catch = tables()["catch"]
    last = (catch["fleet"] == "trawl") & (catch["year"] == 2020)
    assert_says(said(catch=catch.assign(catch=catch["catch"] * ~last)), "")
    assert_says(said({"trawl.f": {"2020": 0.1}}, catch=catch[~last]), "")


def test_two_catches_of_one_time_with_different_errors():
    catch = tables()["catch"]
    assert_says(said(catch=pd.concat([catch, catch[:1]])), "is added to the first")
    _, found = said(catch=pd.concat([catch, catch[:1].assign(log_sd=0.3)]))
    assert "the last row's holds" in found


@pytest.mark.parametrize(("column", "parts"), [("season", (1, 2)), ("sex", ("female", "male"))])
def test_a_missing_season_or_sex_of_catch(column, parts):
    catch = pd.concat(tables()["catch"].assign(**{column: part}) for part in parts)
    assert_says(said({"seasons": [6, 6]}, catch=catch), "")
    assert_says(said({"seasons": [6, 6]}, catch=catch[:-1]), f"2020 for the {column} {parts[1]}")


def span(last, **more):
    return {"first_year": 2001, "last_year": last, **more}


@pytest.mark.parametrize(
    ("name", "value", "pattern"),
    [
        ("recruitment.deviations", span(2014), "deviations end in 2014.*2020"),
        ("recruitment.deviations", span(2020, fixed=range(2012, 2021)), "end in 2011"),
        ("recruitment.deviations", span(2020, main=[2001, 2010]), "main .* end in 2010"),
        (
            "recruitment.deviations",
            span(2020, bias_ramp={"years": [1995, 2001, 2008, 2010]}),
            "bias_ramp ends in 2010",
        ),
        ("recruitment.deviations", span(2017), ""),
        (f"{WIDTH}.deviations", span(2019, sd=0.1), "width: its deviations end in 2019"),
        (f"{WIDTH}.deviations", span(2015, sd=0.1, persist=True), ""),
        ("trawl.age_deviations", {"bins": {3: span(2018)}, "sd": [0.1]}, "end in 2018"),
        ("trawl.length_deviations", {"bins": {0: span(2020)}, "sd": [0.1]}, "count from 1"),
        (f"{WIDTH}.blocks", {"2011-2017": 5}, "its blocks end in 2017"),
        (f"{WIDTH}.blocks", {"2001-2010": 5, "2011-2019": 6}, "its blocks end in 2019"),
        (f"{WIDTH}.blocks", {"2011-2020": 5, "2015": 6}, "overlap, and 2015 holds"),
        (f"{WIDTH}.blocks", {"2011-2020": 5}, ""),
        (f"{WIDTH}.blocks", {"2001-2010": 5}, ""),
        (f"{WIDTH}.blocks", {"2018": 5}, ""),
        (f"{WIDTH}.blocks", {"1980-1990": 5}, "blocks.1980-1990 has no effect"),
        (f"{WIDTH}.deviations", span(2020, sd=0.1, autocorrelation=0.5), "autocorrelation has no"),
        ("longline.index.q", 0.001, "index.q has no effect.*lognormal"),
        ("longline.index", {"error": "normal", "log_q": -7}, "index.log_q has no effect"),
        ("longline.index.degrees_of_freedom", 4, "degrees_of_freedom has no effect"),
        ("longline.ages.weight", 0.5, "longline.ages has no effect.*data.ages has no row"),
        ("male.fecundity.a", 2, "male.fecundity has no effect"),
        ("summary_f.ages", [3, 6], "summary_f.ages has no effect"),
        ("data.ageing_errors", {"otolith": {"sd": [1] * 13}}, "ageing_errors.otolith has no"),
    ],
)
def test_settings(name, value, pattern):
    assert_says(said({name: value}), pattern)


def test_a_covariate_needs_the_years_of_the_data_that_it_shapes():
    def with_years(years, index=YEARS):
        link = {"value": -7, "covariate": {"name": "flow", "slope": 0.1}}
        flow = pd.DataFrame({"name": "flow", "year": years, "value": 1.0})
        rows = tables()["index"][lambda table: table["year"].isin(index)]
        return said({"longline.index.log_q": link}, covariates=flow, index=rows)

    assert_says(with_years(YEARS[:-3]), "'flow' .* no value for 2018-2020")
    assert_says(with_years(YEARS[YEARS != 2005]), "no value for 2005,")
    assert_says(with_years(YEARS[:-3], index=YEARS[:-3]), "")


def test_a_sample_that_is_spelt_in_two_ways():
    ages = tables()["ages"]
    assert_says(said(ages=ages.assign(sample=["A", "a", *"A" * (len(ages) - 2)])), "line 2.*'a'")


def test_a_fleet_is_the_same_in_any_case_and_spacing():
    catch = tables()["catch"]
    typed = catch.assign(fleet=["Trawl ", "TRAWL", *catch["fleet"][2:-1], "Long line"])
    model = check(replace(small(), data=sca.Data(**(tables() | {"catch": typed}))))
    assert list(model.data.catch["fleet"]) == list(catch["fleet"])
    assert check(model).data is model.data


def test_a_table_with_no_rows():
    assert_says(said(index=tables()["index"][:0]), "data.index has no effect")


def weights():
    axes = {"of": ["stock", "spawning_output", "catch"], "sex": ["female", "male"]}
    axes |= {"year": YEARS, "age": AGES}
    rows = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(False)
    return rows.assign(value=0.1 + 0.3 * rows["age"])


@pytest.mark.parametrize(
    ("dropped", "pattern"),
    [
        ("year > 2001", ""),
        ("year % 5 != 1", ""),
        ("of == 'spawning_output' and sex == 'male'", ""),
        ("of == 'spawning_output'", "spawning output comes from .* growth curve"),
        ("of == 'catch'", "\"catch\" for 'trawl', 'longline', .* weights of \"stock\""),
        ("of == 'stock'", 'no rows of "stock"'),
        ("of == 'stock' and sex == 'male'", "in males, which count as zero"),
        ("year > 2017", "in 2018-2020, so those of the year before"),
        ("year < 2005", "before 2005"),
        ("age < 2", "below age 2 in 2001, so those fish weigh nothing"),
        ("age > 9", "at age 10-12"),
    ],
)
def test_weights_at_age(dropped, pattern):
    by_age = {f"{fleet}.length_selectivity": None for fleet in small().fleets}
    assert_says(said(by_age, weight_at_age=weights().query(f"not ({dropped})")), pattern)


def test_weights_at_age_take_length_selectivity_out_of_the_catch():
    found = said({"longline.length_selectivity": None}, weight_at_age=weights())
    assert_says(found, "trawl.length_selectivity shapes only")


def test_a_warning_is_given_once():
    model = replace(small(), data=sca.Data(**tables())).set({"recruitment.deviations": span(2010)})
    with pytest.warns(sca.InputWarning, match="end in 2010"):
        model = check(model)
    with warnings.catch_warnings(action="error"):
        check(model.set(steepness=0.8))


@pytest.mark.parametrize("name", ["sturgeon", "sturgeon_river", "sturgeon_tags", "two_areas"])
def test_the_examples_are_quiet(name):
    assert input_warnings(sca.load(sca.example(name))) == []
