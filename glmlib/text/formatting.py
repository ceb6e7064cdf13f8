"""Numbers as people read them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence


def number(value: float, decimals: int | None = None, digits: int = 3) -> str:
    """To `decimals` places, or else to `digits` significant digits without rounding units away.

    >>> number(12345.678), number(-0.012345), number(2.0, 2), number(float("inf"))
    ('12,346', '-0.0123', '2.00', 'infinite')
    """
    if math.isnan(value):
        return "NA"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    if decimals is None:
        if value and not 1e-5 <= abs(value) < 1e12:
            return f"{value:.{digits - 1}e}"
        decimals = places(value, digits)
    return f"{value:z,.{decimals}f}"


def places(value: float, digits: int = 3) -> int:
    """The decimal places that show `digits` significant digits."""
    rounded = abs(float(f"{value:.{digits - 1}e}"))
    return max(digits - 1 - math.floor(math.log10(rounded)), 0) if rounded else 0


def even(needed: Sequence[int]) -> list[int]:
    """One number of decimals for a column, unless some rows would then claim absurd precision.

    >>> even([1, 4, 2]), even([0, 6])
    ([4, 4, 4], [0, 6])
    """
    most = max(needed, default=0)
    return [most if most - min(needed) <= 4 and most < 8 else own for own in needed]


def interval_places(lows: Iterable[float], highs: Iterable[float], is_ratio: bool) -> list[int]:
    """The decimals that show each interval's width, and that round no positive limit to zero."""
    each = zip(lows, highs, strict=True)
    spreads = (min((high - low) / 4, 10 * low if low > 0 else math.inf) for low, high in each)
    needed = [places(own, 2) if 0 < own < math.inf else 0 for own in spreads]
    # Journals give a ratio two decimals, which will do unless its interval is very narrow.
    return [max(own - 1, 2) for own in needed] if is_ratio else needed


def with_limits(rows: Sequence[Sequence[float]], is_ratio: bool) -> list[str]:
    """Estimates with their limits.

    >>> with_limits([[2.894, 1.371, 6.35], [0.3, 0.11, 0.9]], is_ratio=True)
    ['2.89 (1.37 to 6.35)', '0.30 (0.11 to 0.90)']
    """
    needed = interval_places((row[1] for row in rows), (row[2] for row in rows), is_ratio)
    cells = []
    for row, own in zip(rows, even(needed), strict=True):
        estimate, low, high = (number(x, own if own < 8 and abs(x) < 1e6 else None) for x in row)
        cells.append(estimate if math.isnan(row[1]) else f"{estimate} ({low} to {high})")
    return cells


def count(value: float) -> str:
    """Whole where it is whole, as degrees of freedom usually are."""
    return number(value, 0 if not math.isfinite(value) or value == round(value) else 1)


def p_value(p: float) -> str:
    if math.isnan(p):
        return "NA"
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_phrase(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {number(p, 3 if p < 0.1 else 2)}"


def column(values: Iterable[float], digits: int = 3) -> list[str]:
    """With one number of decimals, so that they align, unless the sizes are too far apart."""
    values = [float(value) for value in values]
    sizes = sorted(abs(value) for value in values if math.isfinite(value))
    sizes = [size for size in sizes if size > 1e-12 * sizes[-1]]
    if all(size == round(size) < 1e15 for size in sizes):
        return [number(value, 0) for value in values]
    decimals = places(sizes[len(sizes) // 2], digits)
    if decimals > 7 or sizes[-1] >= 1e12:
        return [number(value, digits=digits) for value in values]
    decimals = max(decimals, min(places(sizes[0], 2), decimals + 1))
    return [number(value, decimals) for value in values]


def plural(amount: float, noun: str, nouns: str | None = None) -> str:
    return f"{count(amount)} {noun if amount == 1 else nouns or noun + 's'}"


def sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}{'' if words.endswith('?') else '.'}"
