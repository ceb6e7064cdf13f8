"""One look for every figure, and the small steps that all plots share."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.container import Container
from matplotlib.typing import ColorType

from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import row_by_row

#: Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333"]
BLUE, RED, GREY, INK = COLOURS[0], COLOURS[1], "#78808A", "#22272E"
DASHES = ["-", "--", "-.", ":"]
MARKERS = "os^Dv<>"
_FINE = 400
MOST_POINTS = 3000

#: For `matplotlib.rc_context`.
STYLE: dict[Any, Any] = {
    "figure.figsize": (6.4, 3.8),
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"], INK),
    **dict.fromkeys(
        ["xtick.labelsize", "ytick.labelsize", "legend.fontsize", "legend.title_fontsize"], 9
    ),
    "legend.frameon": False,
    "savefig.dpi": 150,
}


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def plain(text: object, width: int = 0) -> str:
    """Dollar signs in data are not mathematics."""
    wrapped = textwrap.fill(str(text), width, break_long_words=False) if width else str(text)
    return wrapped.replace("$", r"\$")


def titled(ax: Axes, x: object, y: object) -> Axes:
    ax.set(xlabel=plain(x or ""), ylabel=plain(y or "", 42))
    return ax


def palette(count: int, ordered: bool = False) -> Sequence[ColorType]:
    if ordered or count > len(COLOURS):
        return list(colormaps["viridis"](np.linspace(0.88, 0.05, count)))
    return COLOURS[:count]


def legend(
    ax: Axes,
    handles: Sequence[Artist | Container],
    labels: Sequence[object],
    title: object = None,
    is_above: bool = False,
) -> None:
    """Outside the plot, where it can hide nothing: above if it is short, and else beside."""
    names = [plain(label, 30) for label in labels]
    is_long = sum(len(name) + 8 for name in names) > 75
    if title or (is_long and not is_above):
        heading = plain(title, 16) if title else None
        ax.legend(handles, names, title=heading, loc="center left", bbox_to_anchor=(1, 0.5))
    else:
        columns = 1 if is_long else len(names)
        ax.legend(handles, names, ncols=columns, loc="lower left", bbox_to_anchor=(0, 1))


def name_ticks(axis: XAxis | YAxis, names: Sequence[object], places: Array | None = None) -> None:
    """Wrapped if the names are few, slanted if they are more, and thinned if they are many."""
    places = np.arange(len(names)) if places is None else places
    across = isinstance(axis, XAxis)
    every = len(names) // (22 if across else 42) + 1
    names, places = list(names)[::every], places[::every]
    room = 66 // len(names) if across else 44
    slant = across and max(len(word) for name in names for word in f"{name} .".split()) > room
    options: dict[str, Any] = (
        {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slant else {}
    )
    axis.set_ticks(places, [plain(name, 24 if slant else room) for name in names], **options)


def log_scale(ax: Axes, which: str) -> None:
    """With ticks as plain numbers."""
    getattr(ax, f"set_{which}scale")("log")
    axis = getattr(ax, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    if high / low < 4:
        axis.set_major_locator(ticker.MaxNLocator(5))
    elif high / low < 400:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    axis.set_minor_locator(ticker.NullLocator())


def scatter(ax: Axes, x: Array, y: Array, **options: Any) -> Artist:
    """Points, or shaded hexagons where there are too many to tell apart or to store."""
    if not (shown := np.isfinite(x) & np.isfinite(y)).all():
        x, y = x[shown], y[shown]
    if len(x) > MOST_POINTS:
        shading: dict[str, Any] = {"bins": "log", "cmap": "viridis_r", "rasterized": True}
        if len(x) > 2 * _FINE**2:
            x, y, counts = _counted(x, y)
            shading |= {"C": counts, "reduce_C_function": sum}
        return ax.hexbin(x, y, gridsize=50, mincnt=1, linewidths=0, **shading)
    size, alpha = (5, 0.85) if len(x) < 80 else (3.5, 0.55)
    defaults: dict[str, Any] = {
        "color": BLUE,
        "marker": "o",
        "ms": size,
        "alpha": alpha,
        "mew": 0,
        "ls": "",
    }
    return ax.plot(x, y, **(defaults | options))[0]


def _counted(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """The points of a grid far finer than the hexagons, and how many are nearest to each."""
    (left, across), (low, up) = ((own.min(), np.ptp(own) / (_FINE - 1) or 1.0) for own in (x, y))

    def cells(x: Array, y: Array) -> tuple[Array]:
        return ((np.rint((x - left) / across) * _FINE + np.rint((y - low) / up)).astype(np.intp),)

    occupied = np.flatnonzero(counts := np.bincount(row_by_row(cells, x, y)[0]))
    return left + occupied // _FINE * across, low + occupied % _FINE * up, counts[occupied]


def rule(ax: Axes, **where: float) -> None:
    """A reference line at x= or y=."""
    ((which, value),) = where.items()
    (ax.axvline if which == "x" else ax.axhline)(value, color=GREY, lw=0.8, ls="--", zorder=0)


def name_points(ax: Axes, x: Array, y: Array, names: Sequence[str]) -> None:
    """Mark points, and write each one's name on the side where there is room."""
    ax.plot(x, y, "o", color=RED, ms=5)
    ax.margins(y=0.1)
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    taken: list[float] = []
    for spot, name in zip(zip(x, y, strict=True), names, strict=True):
        across, up = (spot[0] - left) / (right - left), (spot[1] - bottom) / (top - bottom)
        height = up
        while any(abs(height - other) < 0.065 for other in taken):
            height += 0.035 if up < 0.5 else -0.035
        taken.append(height)
        gap = 0.03 if across < 0.5 else -0.03
        text = ax.annotate(
            plain(name),
            spot,
            (across + gap, height),
            textcoords="axes fraction",
            ha="left" if across < 0.5 else "right",
            va="center",
            size=8,
            color=RED,
            bbox={"fc": "white", "alpha": 0.7, "lw": 0, "pad": 0.5},
        )
        text.set_in_layout(False)
        if height != up:
            end = spot[0] + gap * (right - left)
            ax.plot([spot[0], end], [spot[1], bottom + height * (top - bottom)], color=RED, lw=0.5)
