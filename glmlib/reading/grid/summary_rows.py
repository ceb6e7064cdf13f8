"""Rows of totals, means and the like, which would silently count as observations."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from glmlib.errors import listing
from glmlib.foundation.arrays import Array

_TOTAL = (
    "(?:grand|sub)?[ -]?totals?|totale?s|totale|totaal|totalt|sums?|summe|gesamt|insgesamt|"
    "zwischensumme|sous-total|celkem|razem|итого|всего|合計|合计|总计|小計|小计|합계"
)
_MEAN = "means?|averages?|avg|mittelwert|durchschnitt|moyenne|media|promedio|平均"
_STATISTICS: dict[str, Callable[..., Array | np.floating]] = {
    f"{_TOTAL}|all|overall": np.nansum,
    f"{_MEAN}|all|overall": np.nanmean,
    "median": np.nanmedian,
    r"s\.? ?d|std\.? ?(?:dev)?|st\.? ?dev|standard deviation": partial(np.nanstd, ddof=1),
    r"s\.? ?e\.?m?|std\.? ?err(?:or)?|standard error": lambda x, axis: (
        np.nanstd(x, axis, ddof=1) / np.sqrt(len(x))
    ),
    "var|variance": partial(np.nanvar, ddof=1),
    "min|minimum": np.nanmin,
    "max|maximum": np.nanmax,
    "n|count": lambda x, axis: np.sum(x == x, axis),
}
#: These seldom name anything else.
_PLAIN = rf"(?i)(?:{_TOTAL}|mean|standard deviation|std\.? ?dev)[:.]?"
_WITH_OTHER_WORDS = rf"(?:.{{1,40}}[ _(])?(?:{_TOTAL}|{_MEAN})(?:[ _:.)].{{0,40}})?"
_ANY = rf"(?i)(?:{'|'.join(_STATISTICS)})[:.]?|{_WITH_OTHER_WORDS}"
_MOST_CHECKED = 40


def find_summary_rows(table: pd.DataFrame) -> dict[int, str]:
    """Each one's place, and what it is called."""
    amounts, found = table.select_dtypes("number").iloc[:, :30], dict[int, str]()
    for _, column in table.select_dtypes(["str", "category"]).items():
        words = pd.Series(column.dropna().unique()).astype("str")
        if (is_telling := words.str.fullmatch(_ANY)).any():
            places = np.flatnonzero(column.astype("str").isin(words[is_telling]))
            called = dict(zip(places.tolist(), column.iloc[places].tolist(), strict=True))
            found = _confirmed(called, amounts.to_numpy(float, na_value=np.nan)) | found
    if not found and _ends_in_bare_totals(table, amounts):
        found[len(table) - 1] = ""
    return dict(sorted(found.items()))


def _confirmed(called: dict[int, str], amounts: Array) -> dict[int, str]:
    """A word may be a level like any other, as SD is a state and Total a kind of operation."""
    by_word: dict[str, list[int]] = {}
    for place, word in called.items():
        by_word.setdefault(word, []).append(place)
    is_data = np.ones(len(amounts), bool)
    is_data[list(called)] = False
    if not is_data.any():
        return {}
    found: dict[int, str] = {}
    for word, places in list(by_word.items())[: 10 * _MOST_CHECKED]:
        agreeing = np.mean([_adds_up(word, p, amounts, is_data) for p in places[:_MOST_CHECKED]])
        is_last = not is_data[places[0] :].any() and len(places) == 1
        is_plain, are_apart = re.fullmatch(_PLAIN, word), 1 not in np.diff(places)
        if (
            (agreeing > 0.5 and (len(word) > 3 or is_plain or len(places) > 1 or is_last))
            or (is_plain and are_apart and len(places) <= max(len(amounts) // 4, 1))
            or (re.search("(?i)(sub|grand).?total", word))
            or (is_last and re.fullmatch(f"(?i){_WITH_OTHER_WORDS}", word))
        ):
            found |= dict.fromkeys(places, word)
    for place, word in called.items():  # As SD follows Mean, however it was rounded.
        if place - 1 in found and len(by_word[word]) <= len(by_word[found[place - 1]]):
            found[place] = word
    return found


def _adds_up(word: str, place: int, amounts: Array, is_data: Array) -> bool:
    """Whether the row has that statistic of the rows just above it, just below it, or of all."""
    runs = np.cumsum(np.diff(is_data, prepend=is_data[0]))
    blocks = [amounts[runs == runs[place] + side] for side in (-1, 1)] + [amounts[is_data]]
    row = amounts[place]
    # Half a unit of the last digit that the cell shows, but never a wide margin.
    digits = np.array([len(f"{number:.6f}".rstrip("0").partition(".")[2]) for number in row])
    slack = np.minimum(0.5001 * 10.0**-digits, 0.03 * np.abs(row))
    named = [
        f
        for words, f in _STATISTICS.items()
        if re.search(rf"(?i)(?<![^\W_])(?:{words})(?![^\W_])", word)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A column with no values just fails.
        for block in (block for block in blocks if len(block) > 1):
            varies = np.nanmax(block, axis=0) > np.nanmin(block, axis=0)
            for statistic in named:
                close = (np.abs(statistic(block, axis=0) - row) <= slack)[varies & (row == row)]
                if close.any() and (close.mean() >= 0.5 or statistic is np.nansum):
                    return True
    return False


def _ends_in_bare_totals(table: pd.DataFrame, amounts: pd.DataFrame) -> bool:
    if len(table) < 4 or amounts.empty:
        return False
    last = amounts.iloc[-1:].to_numpy(float, na_value=np.nan)[0]
    if not (shown := np.flatnonzero(np.isfinite(last) & (np.abs(last) > 1))).size:
        return False
    if shown.size < 2 and not table.iloc[-1].isna().any():
        return False
    above = (amounts.iloc[:-1, j].to_numpy(float, na_value=0) for j in shown)
    return all(
        np.count_nonzero(x) > 1 and np.isclose(x.sum(), total, 1e-9, 0)
        for x, total in zip(above, last[shown], strict=True)
    )


def warnings_of(rows: Mapping[int, str], last_line: int) -> list[str]:
    """For summary rows by their lines."""
    if not rows:
        return []
    lines, words = list(rows), listing(repr(w) for w in dict.fromkeys(rows.values()) if w)
    s, look, was, them = ("s", "look", "were", "them") if lines[1:] else ("", "looks", "was", "it")
    are_totals = all(re.search(f"(?i){_TOTAL}|^$", word) for word in rows.values())
    cure = f"`skip` {','.join(map(str, lines))}" if len(lines) <= 12 else "`skip` or a filter"
    if last_line in rows and lines[-1] - lines[0] < len(lines):
        cure += f" or `last_line` {lines[0] - 1}"
    return [
        f"line{s} {listing(lines)}{f' ({words})' if words else ''} {look} like "
        f"{'totals' if are_totals else 'summaries of other rows'} but {was} read as data; "
        f"the option {cure} leaves {them} out"
    ]
