import pytest

from sca import InputError
from sca.formats.toml import read_toml

TEXT = '''format = 1  # été [not.a.table]
note = """
k = 2
"""
[growth."a.b"]
\tk = { start = 0.1, bounds = [
  0,
  1] }
[[fleet]]
name = "a = [b"
[[fleet]]
rows = [
  { x = 1 },
  { x = 2 },
]
[fleet.selectivity]
peak.start = 3
'''


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("cp1252", "\r")])
def test_keys_are_found_on_their_lines(tmp_path, encoding, end):
    (path := tmp_path / "a.toml").write_bytes(TEXT.replace("\n", end).encode(encoding))
    file = read_toml(path)
    assert file.data["fleet"][0]["name"] == "a = [b"
    lines = {
        "format": 1,
        "k": None,
        ("growth", "a.b", "k", "start"): 6,
        ("growth", "a.b", "k", "bounds", 1): 8,
        "fleet.0.name": 10,
        "fleet.1.name": 11,
        "fleet.1.rows.1.x": 14,
        "fleet.1.selectivity.peak.start": 17,
    }
    assert {key: file.line(key) for key in lines} == lines


def test_a_syntax_error_names_its_line(tmp_path):
    (path := tmp_path / "a.toml").write_text("a = 1\nb = “x”\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"line 2.*straight quotes"):
        read_toml(path)
