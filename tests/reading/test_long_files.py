"""A long file is judged by its start and read in bulk, so its late lines must be able to object."""

import numpy as np
import pytest

from tests.reading.conftest import heard

pytestmark = pytest.mark.slow

ROWS, LATE = 140_000, 135_000
QUARTERS = np.arange(ROWS) / 4 - 7
LABELS = np.array(["north", "south", "west"])[np.arange(ROWS) % 3]


def file_with(late=None, cells=None):
    cells = cells or [str(value).replace(".", ",") for value in QUARTERS]
    lines = [f"{label};{cell}" for label, cell in zip(LABELS, cells, strict=True)]
    lines[LATE] = late or lines[LATE]
    return "Doses by site\n\nsite;dose\n" + "\n".join(lines) + "\n"


@pytest.mark.parametrize("threads", ["1", "3"])
def test_decimal_commas_are_read_exactly(read, monkeypatch, threads):
    monkeypatch.setenv("GLMLIB_THREADS", threads)
    table = read(file_with())
    assert np.array_equal(table["dose"], QUARTERS)
    assert np.array_equal(table["site"], LABELS)
    assert "The decimal mark is a comma." in table.attrs["notes"]


@pytest.mark.parametrize(
    ("cell", "value"), [("1.234,5", 1234.5), ("−2,5", -2.5), ("NA", np.nan), ("1,5e3", 1500)]
)
def test_a_late_number_in_another_form(read, cell, value):
    expected = np.where(np.arange(ROWS) == LATE, value, QUARTERS)
    assert np.array_equal(read(file_with(f"west;{cell}"))["dose"], expected, equal_nan=True)


@pytest.mark.parametrize("late", ["west;2.5", "west;<0,1", "West;2,5"])
def test_a_late_contradiction_is_named_by_its_line(read, late):
    assert f"line {LATE + 4}" in heard(read, file_with(late))[1]


def test_whole_numbers_leave_the_mark_to_a_late_fraction(read):
    table = read(file_with("west;2,5", ["7"] * ROWS))
    assert table["dose"].sum() == 7 * (ROWS - 1) + 2.5


def test_a_late_label_is_kept(read):
    assert read(file_with("east;1"))["site"][LATE] == "east"
