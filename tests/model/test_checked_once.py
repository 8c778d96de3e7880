"""A model is checked once, and again only when something in it has been edited in place."""

import gc
import pickle
import warnings
import weakref
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

import sca
from sca.engine.lowering import lower
from sca.model.checks import check, input_warnings, structure
from sca.model.decoding import Decoder
from tests.models import small, tables


def fresh(**changes):
    """Shares nothing that can be edited with the other tests' model."""
    own = {"data": sca.Data(**tables()), "fleets": dict(small().fleets)}
    return replace(small(), **own | changes)


@pytest.fixture
def calls(monkeypatch):
    """How often each top-level field was decoded, and the structure checked."""
    counts, decode, faults = Counter(), Decoder.decode, structure.faults

    def decoding(self, value, hint, keys):
        counts.update(keys[:1])
        return decode(self, value, hint, keys)

    def checking(model):
        counts["checks"] += 1
        return faults(model)

    monkeypatch.setattr(Decoder, "decode", decoding)
    monkeypatch.setattr(structure, "faults", checking)
    return counts


@pytest.mark.parametrize("name", ["sturgeon", "sturgeon_tags"])
def test_a_loaded_model_is_not_checked_again(calls, name):
    model = sca.load(sca.example(name))
    assert calls["checks"] == 1
    calls.clear()
    assert check(model) is model
    assert not calls


def test_a_model_built_in_python_is_checked_once(calls):
    model = fresh(years=[2001, 2020], fishing=sca.Fishing(max_f=2))
    first = check(model)
    calls.clear()
    assert check(model) is first is check(first)
    assert not calls


def test_only_what_is_set_is_decoded(calls):
    model = check(fresh())
    calls.clear()
    check(model.set(steepness=0.6).set(max_f=2).peel(2))
    assert calls == {"recruitment": 1, "fishing": 1, "checks": 1, "years": 1}  # the peel's years
    with pytest.raises(sca.InputError, match="whole number"):
        check(model.peel(1.5))


@pytest.mark.parametrize("prepared", [check, lambda model: model], ids=["checked", "loose"])
def test_a_table_edited_in_place_is_checked_and_used(prepared):
    model = prepared(fresh(years=[2001, 2020]))
    before = lower(check(model)).structure
    model.data.catch.loc[3, "catch"] = 1234.0
    assert 1234.0 in check(model).data.catch["catch"].tolist()
    assert lower(check(model)).structure is not before
    model.data.catch.loc[3, "fleet"] = "seine"
    with pytest.raises(sca.InputError, match="no fleet 'seine'"):
        check(model)


def test_a_dict_or_list_edited_in_place_is_checked_and_used():
    model = check(fresh())
    model.set(steepness=0.6)
    model.fleets["seine"] = sca.Fleet(f={"2005": 1})
    assert repr(check(model).fleets["seine"].f) == "{'2005': 1.0}"
    assert model.set({"seine.unit": "fish"}).fleets["seine"].unit == "fish"
    model.fleets["seine"].f["2005"] = -1.0
    with pytest.raises(sca.InputError, match="zero or more"):
        check(model)

    loose = fresh(years=[2001, 2020])
    check(loose)
    loose.years[0] = 2000
    with warnings.catch_warnings(action="ignore"):
        assert check(loose).years == (2000, 2020)


def test_an_edit_to_the_checked_copy_is_not_the_originals():
    wide = tables()["ages"].pivot(index=["year", "fleet"], columns="age", values="count")
    model = fresh(data=sca.Data(**tables() | {"ages": wide}))
    check(model).data.ages.loc[1, "count"] = 999.0
    assert 999.0 not in check(model).data.ages["count"].tolist()


def test_tag_recoveries_and_labels_edited_in_place_are_noticed():
    labels = pd.DataFrame({"name": ["fishing.max_f"], "ss3_label": ["old"]})
    model = check(fresh(ss3_labels=labels))
    model.set(old=2)
    labels.loc[0, "ss3_label"] = "new"
    assert model.set(new=2).fishing.max_f == 2

    model = sca.load(sca.example("sturgeon_tags"))
    model.recoveries.table["recovered"] = -1
    with pytest.raises(sca.InputError, match="recovered"):
        check(model)


def test_a_default_edited_in_place_is_checked_and_is_no_other_models():
    given = {key: getattr(small(), key) for key in ("years", "max_age", "length_bins", "biology")}
    given |= {key: getattr(small(), key) for key in ("recruitment", "fleets", "data")}
    model = check(sca.Model(**given))
    model.likelihood.weights["index"] = -1.0
    with pytest.raises(sca.InputError, match="zero or more"):
        check(model)
    assert sca.Model(**given).likelihood == sca.Model.likelihood == sca.Likelihood()


def test_warnings_are_given_once_and_kept():
    model = fresh(years=(2001, 2018))
    with pytest.warns(sca.InputWarning, match="outside the years") as caught:
        results = [check(model), check(model), check(check(model).set(steepness=0.6))]
    said = [str(warning.message) for warning in caught]
    assert len(said) == 1
    copy = pickle.loads(pickle.dumps(results[0]))
    assert type(copy) is sca.Model
    assert [input_warnings(result) for result in (*results, copy)] == [said] * 4


def test_a_checked_model_is_not_kept_alive():
    model = check(fresh()).set(steepness=0.6)
    gone = weakref.ref(check(model)), weakref.ref(model.data)
    del model
    gc.collect()
    assert [ref() for ref in gone] == [None, None]
