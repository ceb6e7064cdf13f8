"""A figure as repeatable files: SVG and PDF, and an SVG laid out again for a phone."""

from __future__ import annotations

import io
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, LayoutEngine, TightLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator, MaxNLocator

from glmlib import plots
from glmlib.pipeline.stages import fonts

#: In inches. A phone then shows nine-point text at ten pixels or more.
_NARROW = 4.0
#: A fixed salt and no dates make the files repeatable. Text stays text, for search and for size.
_REPEATABLE = {"svg.hashsalt": "glmlib", "svg.fonttype": "none", "pdf.fonttype": 42}
_METADATA = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": dict.fromkeys(["CreationDate", "Creator", "Producer"]),
}


def settings() -> dict[Any, Any]:
    """Matplotlib's defaults under our style, whatever a user's matplotlibrc says."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    return defaults | plots.STYLE | _REPEATABLE


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(settings()), _any_letters():
        yield


@contextmanager
def _any_letters() -> Iterator[None]:
    """A browser finds a font for any text of an SVG. A report tells of the PDF, once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


def canvas(height: float = 3.8) -> Figure:
    return Figure(figsize=(6.4, height), layout="constrained")


def forms(alone: bool) -> tuple[str, ...]:
    """A page that will travel by itself has no downloads, and so needs no PDF."""
    return ("svg", "narrow.svg") if alone else ("svg", "pdf", "narrow.svg")


@_any_letters()
def render(figure: Figure, alone: bool = False) -> dict[str, bytes]:
    """In each of `forms`. The figure is left narrow."""
    engine = figure.get_layout_engine()
    # With an engine in place, or the default one, each save would lay out and draw twice over.
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        _lay_out(figure, engine)
        wide = {"svg": _bytes_of(figure, "svg")}
        if "pdf" in forms(alone):
            with matplotlib.rc_context({"font.sans-serif": [fonts.family_for(wide["svg"])]}):
                wide["pdf"] = _bytes_of(figure, "pdf")
        if engine is None or figure.get_figwidth() <= _NARROW:
            return wide | {"narrow.svg": wide["svg"]}
        _narrow(figure)
        has_room = _lay_out(figure, engine)
        return wide | {"narrow.svg": _bytes_of(figure, "svg") if has_room else wide["svg"]}


def _lay_out(figure: Figure, engine: LayoutEngine | None) -> bool:
    """Says whether there was room. The constrained layout measures all its text twice."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", ".*collapsed to zero|Tight layout not applied")
        if isinstance(engine, ConstrainedLayoutEngine) and _is_plain(figure):
            for _ in range(2):
                before = _ticks(figure)
                TightLayoutEngine(pad=0.4, h_pad=0.8, w_pad=0.8).execute(figure)
                if _ticks(figure) == before:  # Then what it measured still holds.
                    break
        elif engine:
            engine.execute(figure)
    return not any(re.search("collapsed to zero|not applied", str(own.message)) for own in caught)


def _is_plain(figure: Figure) -> bool:
    """Whether it is a grid of axes, whose text reaches no further when they change their size."""
    grids = {spec and spec.get_gridspec() for spec in map(Axes.get_subplotspec, figure.axes)}
    has_extras = (
        figure.legends or figure.texts or figure.subfigs or len(grids) != 1 or None in grids
    )
    each = (ax.get_legend() or ax.child_axes or ax.get_aspect() != "auto" for ax in figure.axes)
    return not (has_extras or any(each))


def _ticks(figure: Figure) -> list[list[float]]:
    return [list(axis.get_ticklocs()) for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]


def _bytes_of(figure: Figure, form: str) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format=form, metadata=_METADATA[form])
    content = buffer.getvalue()
    if form == "svg":
        # Clip paths are named after exact coordinates, which differ in the last bit between runs.
        names = dict.fromkeys(re.findall(rb'id="([a-z]+[0-9a-f]{10})"', content))
        for number, name in enumerate(names):
            content = content.replace(name, b"part%d" % number)
    return content


def _narrow(figure: Figure) -> None:
    specs = [spec for ax in figure.axes if (spec := ax.get_subplotspec()) and ax.get_navigate()]
    across = max((spec.get_gridspec().ncols for spec in specs), default=1)
    height = figure.get_figheight()
    added = max((_narrow_axes(ax, across, height) for ax in figure.axes), default=0)
    figure.set_size_inches(_NARROW, max(0.88 * height, min(height, 2.6)) + added)


def _narrow_axes(ax: Axes, across: int, height: float) -> float:
    """Returns the inches by which the figure must grow."""
    added, names = 0.0, _named_ticks(ax, "y")
    if names:
        before = sum(name.count("\n") for name in names)
        names = [_wrapped(name, 20) for name in names]
        ax.set_yticks(ax.get_yticks(), names)
        lines = max(name.count("\n") + 1 for name in names)
        if sum(name.count("\n") for name in names) > before:
            added += max(0.14 * lines * len(names) + 1 - 0.88 * height, 0)
    room = (44 - max((len(line) for n in names for line in n.split("\n")), default=4)) // across
    if ticks := _named_ticks(ax, "x"):
        each = max(room // len(ticks) - 1, 1)
        if max(len(word) for name in ticks for word in f"{name} .".split()) <= each:
            ax.set_xticks(ax.get_xticks(), [_wrapped(name, each) for name in ticks])
        else:
            angle = 90 if len(ticks) > 11 else 45
            slant = {"rotation": angle, "ha": "right", "rotation_mode": "anchor"}
            slant |= {"va": "center"} if angle == 90 else {}
            ax.set_xticks(ax.get_xticks(), [_wrapped(name, 24) for name in ticks], **slant)  # type: ignore[arg-type]
            added += 0.04 * min(max(map(len, ticks)), 24)
    elif type(ax.xaxis.get_major_locator()) is AutoLocator:
        ax.xaxis.set_major_locator(MaxNLocator(5 if room > 28 else 3, steps=[1, 2, 2.5, 5, 10]))
    _rewrap(ax.xaxis.label, room + 4)
    _rewrap(ax.yaxis.label, 34)
    return added + _legend_above(ax, room)


def _named_ticks(ax: Axes, which: str) -> list[str]:
    axis = ax.xaxis if which == "x" else ax.yaxis
    is_fixed = type(axis.get_major_locator()).__name__ == "FixedLocator"
    return [label.get_text() for label in axis.get_ticklabels()] if is_fixed else []


def _wrapped(text: str, width: int) -> str:
    if re.search(r"(?<!\\)\$", text):  # Mathematics cannot be broken.
        return text
    return textwrap.fill(text.replace("\n", " "), width, break_long_words=False)


def _rewrap(label: Text, width: int) -> None:
    label.set_text(_wrapped(label.get_text(), width))


def _legend_above(ax: Axes, room: int) -> float:
    legend = ax.get_legend()
    if legend is None or legend.get_bbox_to_anchor().width > 1 or None in legend.legend_handles:
        return 0.0  # It lies within the axes, and takes no room from them.
    names = [_wrapped(text.get_text(), room - 6) for text in legend.get_texts()]
    longest = max((len(line) for name in names for line in name.split("\n")), default=1)
    columns = max(min((room + 4) // (longest + 6), len(names)), 1)
    title = legend.get_title().get_text().replace("\n", " ")
    ax.legend(
        [handle for handle in legend.legend_handles if handle is not None],
        names,
        title=_wrapped(title, room) or None,
        ncols=columns,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        alignment="left",
        columnspacing=1,
        handlelength=1.6,
        handletextpad=0.5,
        borderpad=0,
    )
    return 0.18 * (-(-len(names) // columns) + bool(title))
