"""A forbidden sign becomes _ and its ASCII code in hexadecimal: ? is 3F, : is 3A, . is 2E."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from truncmil_cli.report import folder_names
from truncmil_cli.report.folder_names import identity, locate, portable


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("figure 1.b", "figure 1.b"),
        ("what?", "what_3F"),
        ("a:b.", "a_3Ab_2E"),
        ("con", "con_"),
        ("COM1.old", "COM1_.old"),
        ("convergence", "convergence"),
    ],
)
def test_portable(name, expected):
    assert portable(name) == expected


@given(st.text("CONUL1?*:. _", max_size=8))
def test_a_portable_name_needs_no_more_change(name):
    assert portable(portable(name)) == portable(name)


def test_names_that_would_share_a_folder_have_one_identity():
    assert identity("L\u00e9vy?") == identity("le\u0301vy_3f")
    assert identity("Lévy") != identity("Levy")


def test_a_folder_copied_from_windows_is_found_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_names, "WINDOWS", False)
    assert locate(tmp_path, "what?").name == "what?"
    (tmp_path / "what_3F").mkdir()
    assert locate(tmp_path, "what?").name == "what_3F"
