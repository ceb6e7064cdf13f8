"""From a data frame to a table for reading."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from glmlib.design.rows.data import has_labels
from glmlib.language.levels import level_name
from glmlib.language.values import LARGEST_EXACT
from glmlib.reporting.blocks import Table
from glmlib.reporting.prose import with_minus
from glmlib.text import formatting

MOST_ROWS, MOST_COLUMNS, _MOST_CHARACTERS = 45, 18, 160
_HEADERS = {
    "se": "Std. error",
    "sd": "Std. dev.",
    "p_value": "p",
    "mid_p": "Mid-p",
    "df": "df",
    "df_resid": "Resid. df",
    "n_params": "Parameters",
    "n_obs": "n",
    "loglik": "Log-likelihood",
    "r_squared": "R²",
    "delta": "Δ",
    "fit": "Predicted",
    "vif": "VIF",
    **{name.lower(): name for name in ("AIC", "AICc", "BIC", "QAIC", "QAICc", "QBIC")},
}
_DECIMALS = dict.fromkeys(
    ["deviance", "reduction", "loglik", "delta", "weight", "r_squared", "z", "t"], 2
)
_DECIMALS |= dict.fromkeys(["aic", "aicc", "bic", "qaic", "qaicc", "qbic"], 1)
_ROW_LABELS = {"NULL": "(no terms)", "<none>": "(as fitted)", "1": "(no terms)"}
_OF_TERMS = ("term", "terms", "variable", "step", "group")
_ONE_SCALE = ["estimate", "fit", "se", "low", "high"]


def tabulate(
    frame: pd.DataFrame,
    key: str,
    caption: str,
    labels: Callable[[str], str] = str,
    most: int = MOST_ROWS,
    total: int | None = None,
    note: str = "",
) -> Table:
    """A frame's `attrs` may say that it holds "data", to be shown as they are, or like "cells".

    Or they hold the table ready to be "shown".
    """
    if ready := frame.attrs.get("shown"):
        rows = [[labels(name), *map(with_minus, rest)] for name, *rest in ready["rows"]]
        header = [labels(own).replace("(n = ", "(n\u00a0=\u00a0") for own in ready["header"]]
        numeric = [False, *[True] * (len(header) - 1)]
        return Table(header, rows, numeric, 1, ready["note"], id=key, caption=caption)
    total = total or len(frame)
    own_words = bool(frame.attrs.get("data") or frame.attrs.get("cells"))
    frame = frame if own_words else _without_repeats(frame)
    shown = frame.iloc[:most, :MOST_COLUMNS]
    names = list(map(str, shown.columns))
    columns = [_column(name, shown.iloc[:, j], frame.attrs) for j, name in enumerate(names)]
    if frame.attrs.get("cells") and shown.size:
        flat = np.reshape(formatting.column(shown.to_numpy(float).T.ravel()), shown.shape[::-1])
        columns = [list(map(str, column)) for column in flat]
    elif frame.index.name == "check":  # Each row is on a scale of its own.
        for i, row in enumerate(shown.iloc[:, :4].to_numpy(float)):
            for j, cell in enumerate(formatting.column(row.round(1) if row[0] % 1 == 0 else row)):
                columns[j][i] = cell
    elif not own_words:
        _share_scales(shown, names, columns)
    numeric = [
        dtype.kind in "fiu" or _all_numbers(cells)
        for dtype, cells in zip(shown.dtypes, columns, strict=True)
    ]
    columns = [
        ["" if cell == "NA" and not own_words else with_minus(cell) for cell in cells]
        if is_number
        else cells
        for cells, is_number in zip(columns, numeric, strict=True)
    ]
    header = names if own_words else [_header(name, frame.attrs, labels) for name in names]

    stubs = (
        [list(map(level_name, shown.index.get_level_values(k))) for k in range(shown.index.nlevels)]
        if has_labels(shown)
        else []
    )
    stub_names = shown.index.names if stubs else []
    stubs = [
        [_ROW_LABELS.get(own) or labels(own) for own in stub] if name in _OF_TERMS else stub
        for name, stub in zip(stub_names, stubs, strict=True)
    ]
    heads = [_header(str(name or ""), {}, labels) for name in stub_names]
    cuts = [f"the first {len(shown):,} of {total:,} rows"] if len(shown) < total else []
    if shown.shape[1] < frame.shape[1]:
        cuts.append(f"{shown.shape[1]} of {frame.shape[1]:,} columns")
    note = " ".join(filter(None, [f"Showing {' and '.join(cuts)}." if cuts else "", note]))
    rows = [[_clipped(cell) for cell in row] for row in zip(*stubs, *columns, strict=True)]
    numeric = [False] * len(stubs) + numeric
    return Table(heads + header, rows, numeric, len(stubs), note, id=key, caption=caption)


def _without_repeats(frame: pd.DataFrame) -> pd.DataFrame:
    """With a known dispersion, the reduction in deviance is the test's statistic."""
    if not {"reduction", "statistic"} <= set(frame):
        return frame
    is_same = np.allclose(frame["reduction"], frame["statistic"], equal_nan=True)
    return frame.drop(columns="reduction") if is_same else frame


def _clipped(cell: str) -> str:
    return cell if len(cell) <= _MOST_CHARACTERS else cell[: _MOST_CHARACTERS - 1] + "…"


def _all_numbers(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell not in ("", "NA")]
    return bool(present) and all(re.fullmatch(r"[-−]?[\d.,/]+\+?", cell) for cell in present)


def _header(name: str, attrs: Mapping[str, object], labels: Callable[[str], str]) -> str:
    # A column of the data may share its name with a result, as `low` does in the birth weights.
    if name not in _ONE_SCALE and labels(name) != name:
        return labels(name)
    if name in ("low", "high"):
        level = attrs.get("level", 0.95)
        return f"{100 * level:g}% {name}" if isinstance(level, float) else name
    if name == "statistic" and attrs.get("test"):
        return "F" if attrs.get("statistic", attrs["test"]) == "F" else "χ²"
    return _HEADERS.get(name) or (
        name[:1].upper() + name[1:].replace("_", " ") if len(name) > 1 else name
    )


def _column(name: str, values: pd.Series, attrs: Mapping[str, object]) -> list[str]:
    if values.dtype.kind == "b":
        return ["" if pd.isna(value) else "yes" if value else "no" for value in values]
    if values.dtype.kind == "M":
        values = values.astype("str")  # With no time of day, unless some value has one.
    if values.dtype.kind not in "fiu":
        return ["" if pd.isna(value) else level_name(value) for value in values]
    numbers = values.to_numpy(float, na_value=np.nan)
    if values.dtype.kind in "iu" and (np.abs(numbers) >= LARGEST_EXACT).any():
        return ["NA" if pd.isna(value) else str(value) for value in values]
    if attrs.get("data"):  # With the decimals that the data have, and years without commas.
        places = next(
            (k for k in range(8) if np.allclose(numbers, numbers.round(k), 1e-12, 0, True)), None
        )
        return (
            formatting.column(numbers, 4)
            if places is None
            else ["NA" if np.isnan(x) else f"{x:.{places}f}" for x in numbers]
        )
    if name in ("p_value", "mid_p"):
        return list(map(formatting.p_value, numbers))
    if name in ("df", "df_resid", "n_params"):
        return list(map(formatting.count, numbers))
    if name in _DECIMALS or name == "statistic":
        small = (
            name in ("deviance", "reduction", "statistic")
            and 1e-8 < np.nanmax(np.abs(numbers), initial=0) < 0.5
        )
        return (
            formatting.column(numbers)
            if small
            else [formatting.number(x, _DECIMALS.get(name, 2)) for x in numbers]
        )
    return formatting.column(numbers)


def _share_scales(frame: pd.DataFrame, names: list[str], columns: list[list[str]]) -> None:
    """An estimate, its error and its limits get the same decimals, enough to show the error."""
    places = [
        j for j, name in enumerate(names) if name in _ONE_SCALE and frame.dtypes.iloc[j].kind == "f"
    ]
    if not {"low", "high"} <= {names[j] for j in places}:
        return
    values = frame.iloc[:, places].to_numpy()
    with np.errstate(invalid="ignore"):
        spread = (frame["high"] - frame["low"]).to_numpy() / 4
    if (frame["low"] > 0).all():  # Ratios and probabilities: the lower limit must not round to 0.
        spread = np.fmin(spread, 10 * frame["low"].to_numpy())
    known = np.isfinite(spread) & (spread > 0)
    if not known.any():
        return
    needed = formatting.even([formatting.places(own, 2) for own in spread[known]])
    by_row = dict(zip(np.flatnonzero(known).tolist(), needed, strict=True))
    for i, row in enumerate(values):
        decimals = by_row.get(i, max(needed))
        for j, value in zip(places, row, strict=True):
            columns[j][i] = formatting.number(
                value, decimals if decimals < 8 and abs(value) < 1e12 else None
            )
            if names[j] == "estimate" and np.isnan(value):
                columns[j][i] = frame.attrs.get("absent", "aliased")
