"""What only long data bring on must change no result."""

import numpy as np
import pandas as pd
import pyarrow
import pytest

import glmlib
from glmlib.foundation import forking
from glmlib.language import columns
from glmlib.pipeline.provenance import kept
from glmlib.pipeline.running.launch import COMPUTING
from glmlib.pipeline.stages import store
from glmlib.plots import style
from tests.engine import large
from tests.pipeline.conftest import DATA, SPEC


def test_the_typed_copy_reads_back_as_the_csv_does(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_BLOCK", 1)
    table = pd.DataFrame(
        {
            "x": [0.1, np.nan, -np.inf, 1e-300, 3],
            "n": pd.array([1, None, 2**62 + 1, 0, 5], "Int64"),
            "small": np.arange(5, dtype="int8"),
            "word": pd.array(["=1+1", "", None, "'a", "b\nc"], "str"),
            "level": pd.Categorical(["b", "a", None, "b", "-x"], ["b", "-x", "a"], ordered=True),
            "truth": pd.array([True, None, False, True, True], "boolean"),
            "day": pd.to_datetime(["2020-01-02", None, "1969-12-31", "2021-03-04", "2021-03-04"]),
        },
        pd.Index([2, 3, 5, 8, 9], name="line"),
    )
    layout = store.write_table(tmp_path / "t.csv", table, tmp_path / "t.arrow")
    back = store.read_typed(tmp_path / "t.arrow", layout)
    as_text = store.read_table((tmp_path / "t.csv").read_bytes(), layout)
    pd.testing.assert_frame_equal(back, as_text, check_exact=True)
    pd.testing.assert_frame_equal(back, table, check_exact=True, check_dtype=False)
    back.iloc[0, 0] = 7  # A notebook may change its copy.

    pieces = pyarrow.chunked_array([["=1+1"], ["", None], ["'a", "b\nc"]], pyarrow.large_string())
    table["word"] = pd.array(pieces, "str")
    store.write_table(tmp_path / "u.csv", table, tmp_path / "u.arrow")
    assert (tmp_path / "u.arrow").read_bytes() == (tmp_path / "t.arrow").read_bytes()


@pytest.mark.parametrize(
    ("more", "is_read_once"),
    [
        ("comparisons: {terms: {drop1: {}}}", True),
        ("comparisons: {more: {add1: {scope: spare}}}", True),
        ("  odd: {formula: I(sprouts / 7) ~ water, family: poisson}", False),  # It warns.
    ],
)
@pytest.mark.filterwarnings("ignore:the response")
def test_what_is_kept_between_jobs_changes_no_byte(more, is_read_once, sandbox, monkeypatch):
    def built():
        sandbox.stages("seeds", (*COMPUTING, "report"))
        return sandbox.outputs()

    sandbox.seeds().write(SPEC, sandbox.read(SPEC).partition("estimates:")[0] + more)
    table = pd.read_csv(sandbox.root / DATA)
    sandbox.write(DATA, table.assign(spare=table.index % 2).to_csv(index=False))
    monkeypatch.setattr(store, "_LONG", 0)
    paths, read_typed = [], store.read_typed
    monkeypatch.setattr(store, "read_typed", lambda *own: paths.append(own) or read_typed(*own))
    first = built()
    assert (len(paths) == 1) == is_read_once
    monkeypatch.setattr(kept.KEPT, "get", lambda key, make: make())
    assert built() == first


def test_text_in_runs_has_the_codes_of_the_whole(monkeypatch):
    monkeypatch.setattr(columns, "_RUN", 2)
    words = ["b", None, None, None, "a", "b", "c"]
    found = columns.from_series(pd.Series(words, dtype="str"))
    assert (found.tolist(), found.words) == (words, ("b", "a", "c"))


@pytest.mark.parametrize("family", ["poisson", "binomial", "gaussian"])
@pytest.mark.parametrize("terms", ["g + x", "g * x", "g + x + offset(x / 9)"])
def test_a_long_fit_has_the_effects_and_residuals_of_a_short_one(family, terms, monkeypatch):
    def results():
        weights = np.arange(len(large.DATA)) % 3
        fit = glmlib.glm(f"I(positive > 4.3) ~ {terms}", large.DATA, family, weights=weights)
        effects = [glmlib.effects(fit, "g", comparison=c) for c in ("difference", "ratio")]
        rows = [fit.residuals(kind) for kind in ("deviance", "pearson", "working", "quantile")]
        return [*(table[["estimate", "se"]] for table in effects), *rows, fit.loglik]

    short = results()
    monkeypatch.setattr("glmlib.marginal.effects._MANY_ROWS", 0)
    monkeypatch.setattr("glmlib.foundation.parallel._BLOCK_ROWS", 16)
    for found, expected in zip(results(), short, strict=True):
        assert np.allclose(found, expected, rtol=1e-9, atol=1e-12, equal_nan=True)


def test_counting_points_keeps_each_one_near_its_place():
    x, y = np.repeat([[0.0, 0.5, 4.0], [1.0, -3.0, 1.0]], [5, 1, 2], axis=1)
    across, up, counts = style._counted(x, y)
    assert counts.tolist() == [5, 1, 2]
    assert np.allclose([across, up], [[0, 0.5, 4], [1, -3, 1]], atol=0.006)


def test_forked_work_comes_back_in_order_and_raises_its_first_error(monkeypatch):
    monkeypatch.setenv("GLMLIB_THREADS", "3")
    assert list(forking.map_forked(lambda k: k * k, range(9))) == [k * k for k in range(9)]
    with pytest.raises(ValueError, match="'b'"):
        list(forking.map_forked(int, ["1", "b", "2", "c"]))


@pytest.mark.parametrize("threads", ["1", "2"])
def test_work_prepared_aside_is_done_once_and_on_its_cue(threads, tmp_path, monkeypatch):
    monkeypatch.setenv("GLMLIB_THREADS", threads)

    def work():
        with (tmp_path / "out").open("a") as file:
            file.write((tmp_path / "in").read_text())

    with forking.prepared_aside(int, work) as beside:
        (tmp_path / "in").write_text("once")
        beside((tmp_path / "other").touch)
    assert (tmp_path / "out").read_text() == "once"
    assert (tmp_path / "other").exists()
    with forking.prepared_aside(int, lambda: int("b")) as beside, pytest.raises(ValueError):
        beside(int)
