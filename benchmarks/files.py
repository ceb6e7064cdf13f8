"""Reading files with nothing told, against pandas told everything."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import glmlib
from benchmarks import data
from benchmarks.timing import show, side_by_side

COLUMNS = ["y", "d", "e", "x0", "x1"]


def write_csv(path: Path, n: int) -> Path:
    table = data.factor_counts(n)[COLUMNS].to_csv(sep=";", decimal=",", index=False)
    path.write_text(f"Counts by district\n\n{table}")
    return path


def write_workbook(path: Path, n: int) -> Path:
    data.factor_counts(n)[COLUMNS].to_excel(path, index=False)
    return path


def _against(title: str, path: Path, peer: Callable[[], pd.DataFrame], target: float) -> None:
    if not np.array_equal(glmlib.read_table(path).to_numpy(), peer().to_numpy()):
        raise SystemExit(f"{path.name} was read differently, so the times mean nothing")
    show(title, *side_by_side(lambda: glmlib.read_table(path), peer, 5), target)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        text = write_csv(Path(scratch, "counts.csv"), 1_000_000)
        title = "CSV, 1,000,000 rows, title, semicolons, decimal commas, against pandas"
        _against(title, text, lambda: pd.read_csv(text, sep=";", decimal=",", skiprows=2), 1 / 2)
        book = write_workbook(Path(scratch, "counts.xlsx"), 100_000)
        title = "xlsx, 100,000 rows, against pandas with calamine"
        _against(title, book, lambda: pd.read_excel(book, engine="calamine"), 1 / 1.5)
