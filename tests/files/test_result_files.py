import json

import numpy as np
import pandas as pd
import pytest

from sca import InputError
from sca.formats.earlier_results import RECORD
from sca.formats.results import to_csv, write_results


def test_json_is_versioned_and_has_no_nan(tmp_path):
    write_results(tmp_path, {"s.json": {"x": np.array([1.5, np.nan]), "ok": np.True_}})
    summary = json.loads((tmp_path / "s.json").read_text())
    assert (summary["format"], summary["x"], summary["ok"]) == (1, [1.5, None], True)


def test_csv_has_no_formula():
    frame = pd.DataFrame({"=a": ["=1+1", "x"], "n": [-1.5, np.nan], "ok": [True, False]})
    assert to_csv(frame) == "'=a,n,ok\n'=1+1,-1.5,true\nx,,false\n"


def test_a_failure_leaves_the_old_results(tmp_path):
    write_results(tmp_path, {"a.txt": "old"})
    with pytest.raises(ZeroDivisionError):
        write_results(tmp_path, {"a.txt": "new", "b.txt": lambda path: 1 / 0})
    assert sorted(path.name for path in tmp_path.iterdir()) == [RECORD, "a.txt"]
    assert (tmp_path / "a.txt").read_text() == "old"


def test_an_input_is_never_replaced(tmp_path):
    (path := tmp_path / "a.csv").write_text("mine")
    with pytest.raises(InputError, match="would replace this input"):
        write_results(tmp_path, {"a.csv": "new"}, inputs=[path])
    with pytest.raises(InputError, match="need a folder"):
        write_results(path / "out", {"b.csv": "new"})
    assert path.read_text() == "mine"
