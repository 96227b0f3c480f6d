"""Documents of a small record made here, so that no result's own fields are assumed."""

import json
import math
from dataclasses import dataclass, field

import pytest

from truncmil_cli import InputError
from truncmil_cli.analysis.records import OPTIONAL
from truncmil_cli.report import documents


@dataclass(frozen=True)
class Row:
    step: float
    error: float
    bound: float | None


@dataclass(frozen=True)
class Record:
    count: int
    rows: tuple[Row, ...]
    later: str = field(default="", metadata=OPTIONAL)


ROW = {"step": 0.5, "error": 1.0, "bound": None}


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "record.json").write_text(text, "utf-8")
        return documents.read_document(tmp_path / "record.json", Record)

    return read_text


def with_changes(**changes):
    return json.dumps({"format": 1, "count": 1, "rows": [ROW]} | changes)


def test_a_record_reads_back_to_the_last_bit(read):
    record = Record(3, (Row(0.1, 1 / 3, None), Row(2**-30, 5e-324, 1e308)), "é")
    assert read(documents.document(record)) == record


def test_what_is_not_finite_is_stored_as_null(read):
    text = documents.document(Record(1, (Row(1.0, math.inf, math.nan),)))
    assert json.loads(text)["rows"] == [{"step": 1.0, "error": None, "bound": None}]
    (row,) = read(text).rows
    assert math.isnan(row.error)
    assert row.bound is None


def test_an_optional_field_is_left_out_at_its_default():
    assert json.loads(documents.document(Record(1, ()))) == {"format": 1, "count": 1, "rows": []}


def test_keys_from_a_later_release_are_ignored(read):
    assert read(with_changes(unheard_of=1)) == Record(1, (Row(0.5, 1.0, None),))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_changes(count=True), "count has the wrong type"),
        (with_changes(rows=[ROW | {"error": "1"}]), "error has the wrong type"),
        (with_changes(rows=[ROW | {"error": math.inf}]), "error is out of range"),
        (with_changes(rows=[ROW | {"step": 0}]), "step is out of range"),
        (with_changes(rows=[{"step": 1}]), "'error' is missing"),
        (with_changes(format=documents.FORMAT + 1), "newer than"),
        (with_changes()[:20], "damaged"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)
