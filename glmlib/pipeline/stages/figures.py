"""The figures stage: those that the analysis file asks for, and each model's diagnostic panel."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

import glmlib
from glmlib import plots, tables
from glmlib.design.frame import per_row
from glmlib.errors import DataError, ModelError
from glmlib.pipeline.analysis.spec import Analysis, Entry
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.stages.results import Results, Unavailable
from glmlib.plots.residuals import panel
from glmlib.plots.style import plain

#: A fixed salt and no dates make the files repeatable. Text stays text, for search and for size.
_REPEATABLE = {"svg.hashsalt": "glmlib", "svg.fonttype": "none", "pdf.fonttype": 3}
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
    """A browser finds a font for any text of an SVG. `lacks_letters` tells of the PDF, once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


def lacks_letters(svg: bytes) -> bool:
    """Whether the figure has text that the font of its PDF cannot draw."""
    font = get_font(findfont(FontProperties(family=["DejaVu Sans"])))
    letters = (letter for letter in set(svg.decode()) if not letter.isascii())
    return any(letter.isprintable() and not font.get_char_index(ord(letter)) for letter in letters)


def canvas(height: float = 3.8) -> Figure:
    return Figure(figsize=(6.4, height), layout="constrained")


@_any_letters()
def render(figure: Any) -> dict[str, bytes]:
    rendered = {}
    # Laid out once: with an engine in place, each save would lay out and draw twice over.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
        for form, metadata in _METADATA.items():
            figure.savefig(buffer := io.BytesIO(), format=form, metadata=metadata)
            rendered[form] = buffer.getvalue()
    # Clip paths are named after their exact coordinates, which differ in the last bit between runs.
    for number, name in enumerate(
        dict.fromkeys(re.findall(rb'id="([a-z]+[0-9a-f]{10})"', rendered["svg"]))
    ):
        rendered["svg"] = rendered["svg"].replace(name, b"part%d" % number)
    return rendered


def figures(recorder: Recorder, analysis: Analysis) -> dict[str, Any]:
    results, record = Results(recorder, analysis), {}

    def keep(name: str, figure: Figure, described: dict[str, str]) -> None:
        for form, content in render(figure).items():
            recorder.write(f"{recorder.job.folder}/{name}.{form}", content)
        record[name] = described

    with styled():
        for entry in analysis.entries("figures"):
            try:
                with analysis.blame("figures", entry.id, data=results.data_name(entry.options)):
                    keep(entry.id, *_draw(results, entry))
            except Unavailable as error:
                print(f"{entry.id} was left out: {error}")
        for key, found in results.record("diagnose")["findings"].items():
            if found["plot"]:
                keep(f"{key}-diagnostics", *_panel(results, key, found))
    return {"figures": record}


def _draw(results: Results, entry: Entry) -> tuple[Figure, dict[str, str]]:
    shown, figure = entry.presentation, canvas(entry.presentation.get("height", 3.8))
    ax, (draw, name) = figure.subplots(), KINDS[entry.kind]
    draw(results, ax, **entry.options)
    labels = {plain(column): label for column, label in results.analysis.section("labels").items()}
    if "height" not in shown and entry.kind in ("coefficients", "intervals"):
        figure.set_figheight(min(1.1 + 0.25 * max(len(ax.get_yticks()), 3), 9))
    for axis, key, width in ((ax.xaxis, "x_label", 0), (ax.yaxis, "y_label", 42)):
        if label := shown.get(key) or labels.get(axis.get_label_text().replace("\n", " ")):
            axis.set_label_text(plain(label, width))
    legend = ax.get_legend()
    if legend and (title := legend.get_title().get_text().replace("\n", " ")) in labels:
        legend.set_title(plain(labels[title], 16))
    axes = (
        text.replace("\n", " ").replace(r"\$", "$") for text in (ax.get_ylabel(), ax.get_xlabel())
    )
    alt = f"{name}: {' against '.join(filter(None, axes))}."
    return figure, {"caption": alt, "alt": alt}


def _panel(results: Results, key: str, found: Mapping[str, Any]) -> tuple[Figure, dict[str, str]]:
    band = results.stored("diagnose", found["envelope"]) if "envelope" in found else None
    shaded = (
        ""
        if band is None
        else " The grey band holds 95% of each ordered residual in simulations from the fit."
    )
    return panel(results.model(key), canvas(5.2), band), {
        "caption": f"deviance residuals and influence.{shaded}",
        "caption_model": key,
        "alt": (
            "Four diagnostic plots: residuals against the predictor, against normal scores, "
            "their spread, and Cook's distance against leverage."
        ),
    }


def _of_model(plot: Callable[..., Axes]) -> Callable[..., Axes]:
    return lambda results, ax, model=None, **options: plot(results.model(model), ax=ax, **options)


def _of_table(plot: Callable[..., Axes]) -> Callable[..., Axes]:
    return lambda results, ax, data=None, **options: plot(
        tables.crosstab(results.data(data), **options), ax
    )


def _titled_fits(results: Results, models: Sequence[str]) -> dict[str, Any]:
    return {results.title(key): results.model(key) for key in models}


def _curves(
    results: Results, ax: Axes, data: str | None = None, models: Sequence[str] = (), **options: Any
) -> Axes:
    rows = results.data(data or results.data_name({"models": models}))
    return plots.curves(rows, fits=_titled_fits(results, models), ax=ax, **options)


def _coefficients(
    results: Results, ax: Axes, model: str | None = None, matching: str = "", **options: Any
) -> Axes:
    fit = results.model(model)
    names = [label for label in fit._model.labels if label.startswith(matching)]
    if not names:
        raise ModelError(f"no coefficient's label starts with {matching!r}")
    return plots.coefficients(fit, ax, names if matching else None, **options)


def _table_with(results: Results, key: str, column: str) -> pd.DataFrame:
    if column not in (table := results.table(key)):
        raise ModelError(f"the table {key!r} is not of a kind that this figure can show")
    return table


def _intervals(results: Results, ax: Axes, table: str, **options: Any) -> Axes:
    return plots.intervals(
        _table_with(results, table, "low").rename(columns={"fit": "estimate"}), ax, **options
    )


def _subsets(results: Results, ax: Axes, table: str) -> Axes:
    return plots.subsets(_table_with(results, table, "delta").reset_index(names="terms"), ax)


def _simulated_deviance(results: Results, ax: Axes, table: str) -> Axes:
    _table_with(results, table, "mean")
    draws = results.stored(
        stage := results.stage_of(table), results.described(stage, "tables", table)["draws"]
    )
    return plots.simulated_deviance(
        results.model(results.entries[table].options.get("model")), draws["deviance"], ax
    )


def _heat_map(
    results: Results,
    ax: Axes,
    rows: str,
    columns: str,
    data: str | None = None,
    model: str | None = None,
    value: str | None = None,
    label: str | None = None,
    root: bool = False,
) -> Axes:
    if value is None:
        fit = results.model(model)
        table, values = fit._model.design.frame.data, fit.residuals(standardized=True).to_numpy()
    else:
        table = results.data(data)
        values = per_row(value, table, "value")
    present = tables.crosstab(table, rows, columns)
    if values.ndim > 1 or (present > 1).any(axis=None):
        raise DataError(
            f"a heat map needs one value for each {rows} and {columns}; group the rows first"
        )
    where = tables.crosstab(
        table.assign(**{"row number": range(1, len(table) + 1)}), rows, columns, "row number"
    )
    cells = where.map(lambda number: values[int(number) - 1] if number else float("nan"))
    return plots.heat_map(
        cells, ax, label or results.analysis.label(value or "Standardised residual"), root
    )


#: For each kind, how to draw it and what to call it.
KINDS: dict[str, tuple[Callable[..., Axes], str]] = {
    "curves": (_curves, "Plot"),
    "effect": (_of_model(plots.effect), "Effect plot"),
    "coefficients": (_coefficients, "Points with interval bars"),
    "intervals": (_intervals, "Points with interval bars"),
    "profile": (_of_model(plots.profile), "Profile likelihood"),
    "contours": (_of_model(plots.contours), "Likelihood contours"),
    "box_cox": (
        _of_model(lambda fit, ax: plots.box_cox(glmlib.box_cox(fit), ax)),
        "Box–Cox profile",
    ),
    "subsets": (_subsets, "One point a model"),
    "simulated_deviance": (_simulated_deviance, "Histogram"),
    "residuals": (_of_model(plots.residuals), "Scatter plot"),
    "qq": (_of_model(plots.qq), "Normal scores plot"),
    "observed": (_of_model(plots.observed), "Scatter plot"),
    "influence": (_of_model(plots.influence), "Scatter plot"),
    "rootogram": (_of_model(plots.rootogram), "Hanging rootogram"),
    "mean_variance": (
        lambda results, ax, models: plots.mean_variance(_titled_fits(results, models), ax),
        "Plot",
    ),
    "mosaic": (_of_table(plots.mosaic), "Mosaic plot"),
    "stacked": (_of_table(plots.stacked), "Stacked bars"),
    "heat_map": (_heat_map, "Heat map"),
}
