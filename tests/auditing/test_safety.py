"""Verdicts on random tables, and the reader on damaged ones."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from glmlib import GlmlibError
from glmlib.auditing.pasted.table import read_pasted
from tests.auditing import simulated
from tests.auditing.test_programs import audited
from tests.oracle import FOLDER

TABLES = sorted((FOLDER / "tables").iterdir())
SCRAPS = [*"0123456789.,;|&\\{}<>()[]*-−=\t\n %e", "  ", "ref", "OR", "<td>", "1e999", "N", "p = "]


@pytest.mark.parametrize(("trial", "count"), [*zip(simulated.TRIALS, (60, 30, 8, 8), strict=True)])
def test_no_random_table_gets_the_wrong_verdict(trial, count):
    assert simulated.seeds_at_fault(trial, count) == []


def damaged(content, rng):
    text = content.decode()
    for _ in range(rng.integers(1, 8)):
        at, lost = rng.integers(len(text) + 1), rng.choice([0, 1, 3, 40, 300])
        text = text[:at] + "".join(rng.choice(SCRAPS, rng.integers(4))) + text[at + lost :]
    return text.encode()


def check_places(content):
    with suppress(GlmlibError):
        table = read_pasted(content)
        for figure in (figure for row in table.rows for figure in row.figures):
            line = next(line for line in table.lines if line.number == figure.line)
            assert line.text[figure.start : figure.end] == figure.printed.text


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.name)
def test_a_damaged_table_is_read_or_refused(path):
    rng = np.random.default_rng(1)
    for _ in range(15):
        check_places(damaged(path.read_bytes(), rng))


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(SCRAPS) | st.text(max_size=3), max_size=60))
def test_any_text_is_read_or_refused(scraps):
    check_places("".join(scraps).encode(errors="ignore"))


@pytest.mark.parametrize("path", TABLES[::6], ids=lambda path: path.name)
def test_a_damaged_table_gets_verdicts(path):
    content = damaged(path.read_bytes(), np.random.default_rng(2))
    assert audited(path, content)["figures"]
