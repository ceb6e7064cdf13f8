"""Dates and times. As numbers they are days, whatever their resolution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from glmlib.errors import FormulaError, listing, warn
from glmlib.foundation.arrays import Array
from glmlib.language.columns import as_dates, from_stamps
from glmlib.language.signatures import AllValues, function, one_of
from glmlib.language.values import Dates, Factor, Text, Value, as_numbers, as_text, is_missing

_PER_DAY = {"secs": 86_400, "mins": 1_440, "hours": 24, "days": 1, "weeks": 1 / 7}


@function("as.Date")
def _as_date(x: Value, format: str | None = None, *, origin: AllValues | None = None) -> Dates:
    if isinstance(x, np.ndarray):
        return Dates(as_numbers(x) + (0 if origin is None else as_dates(origin).days))
    if origin is not None:
        raise FormulaError("origin is for numbers")
    dates = _read(x, format)
    if dates.zone is not None:
        dates = from_stamps(pd.Series(dates.stamps().tz_localize(None)))
    return Dates(np.floor(dates.days))


@function("as.POSIXct")
def _as_time(x: Value, *, format: str | None = None) -> Dates:
    return replace(_read(x, format), has_clock=True)


def _read(x: Value, pattern: str | None) -> Dates:
    dates = as_dates(x, pattern)
    if isinstance(x, Text | Factor) and (lost := is_missing(dates) & ~is_missing(x)).any():
        words = [as_text(x).words[code] for code in np.unique(x.codes[lost])]
        warn(f"as in R, text that is not a date becomes NA: {listing(map(repr, words))}")
    return dates


@function("difftime")
def _difftime(time1: Value, time2: Value, *, units: str = "days") -> Array:
    per_day = _PER_DAY[one_of("units", units, list(_PER_DAY))]
    return (as_dates(time1).days - as_dates(time2).days) * per_day


def _written(x: Value, write: Callable[[pd.Timestamp], str]) -> Text:
    dates = as_dates(x)
    codes, days = pd.factorize(dates.days)
    return Text.of(list(map(write, replace(dates, days=np.asarray(days)).stamps())), codes)


@function("format", "strftime")
def _format(x: Value, format: str = "%Y-%m-%d") -> Text:
    return _written(x, lambda stamp: stamp.strftime(format))


@function("weekdays")
def _weekdays(x: Value, abbreviate: bool = False) -> Text:
    return _written(x, lambda stamp: stamp.day_name()[: 3 if abbreviate else None])


@function("months")
def _months(x: Value, abbreviate: bool = False) -> Text:
    return _written(x, lambda stamp: stamp.month_name()[: 3 if abbreviate else None])


@function("quarters")
def _quarters(x: Value) -> Text:
    return _written(x, lambda stamp: f"Q{stamp.quarter}")


def _offer_part(name: str, attribute: str) -> None:
    @function(name)
    def part(x: Value) -> Array:
        return getattr(as_dates(x).stamps(), attribute).to_numpy(float)


#: As lubridate names them.
for _name in ("year", "quarter", "month", "day", "hour", "minute"):
    _offer_part(_name, _name)
_offer_part("yday", "dayofyear")
