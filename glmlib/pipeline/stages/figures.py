"""The figures stage: those that the analysis file asks for, and each model's diagnostic panel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import glmlib
from glmlib import plots, tables
from glmlib.design.rows.sample import per_row
from glmlib.errors import DataError, ModelError
from glmlib.fits.fit import Fit
from glmlib.pipeline.analysis.spec import Analysis, Entry
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.stages.model_tables import errors_phrase
from glmlib.pipeline.stages.rendering import canvas, render, styled
from glmlib.pipeline.stages.results import Results, Unavailable
from glmlib.plots import panel
from glmlib.plots.style import plain


def figures(recorder: Recorder, analysis: Analysis, alone: bool = False) -> Findings:
    results, record = Results(recorder, analysis), {}

    def keep(name: str, forms: dict[str, bytes], described: dict[str, str]) -> None:
        for form, content in forms.items():
            recorder.write(f"{recorder.job.folder}/{name}.{form}", content)
        record[name] = described

    with styled():
        for entry in analysis.entries("figures"):
            try:
                with analysis.blame(
                    "figures", entry.id, data=results.analysis.data_name(entry.options)
                ):
                    figure, described = _draw(results, entry)
                    keep(entry.id, render(figure, alone), described)
            except Unavailable as error:
                print(f"{entry.id} was left out: {error}")
        panels: dict[str | None, tuple[dict[str, bytes], dict[str, str]]] = {}
        for key, found in results.record("diagnose")["findings"].items():
            # Only a notebook can ask for a selected model's panel, and a lone page has none.
            if found["plot"] and not (alone and key in results.selected):
                panels[key] = panels.get(results.twin_of(key)) or _panel(results, key, found, alone)
                forms, described = panels[key]
                keep(f"{key}-diagnostics", forms, described | {"caption_model": key})
    return {"figures": record}


def _draw(results: Results, entry: Entry) -> tuple[Figure, dict[str, str]]:
    shown, figure = entry.presentation, canvas(entry.presentation.get("height", 3.8))
    ax, (draw, name) = figure.subplots(), KINDS[entry.kind]
    draw(results, ax, **entry.options)
    labels = {plain(column): label for column, label in results.analysis.section("labels").items()}
    if "height" not in shown and entry.kind in ("coefficients", "intervals", "effects", "models"):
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
    return figure, {"caption": alt, "alt": alt} | _own_caption(results, entry, alt)


def _own_caption(results: Results, entry: Entry, alt: str) -> dict[str, str]:
    if entry.kind in ("effects", "means"):
        table = entry.options["table"]
        described = results.described(results.stage_of(table), "tables", table)
        return {key: described[key] for key in ("caption", "caption_model")}
    if entry.kind == "models":
        return {"caption": "The coefficients of each model, with their Wald intervals."}
    if entry.kind in ("effect", "coefficients"):
        return {"caption": alt + errors_phrase(results.estimate(entry.options.get("model")))}
    return {}


def _panel(
    results: Results, key: str, found: Findings, alone: bool
) -> tuple[dict[str, bytes], dict[str, str]]:
    band = results.stored("diagnose", found["envelope"]) if "envelope" in found else None
    caption, alt = panel.described(fit := results.estimate(key))
    if band is not None:
        caption += " The grey band holds 95% of each ordered residual in simulations from the fit."
    figure = canvas(2.6 * ((len(fit.traits.diagnostic_plots) + 1) // 2))
    return render(panel.panel(fit, figure, band), alone), {"caption": caption, "alt": alt}


def _of_model(plot: Callable[..., Axes]) -> Callable[..., Axes]:
    return lambda results, ax, model=None, **options: plot(results.model(model), ax=ax, **options)


def _of_table(plot: Callable[..., Axes]) -> Callable[..., Axes]:
    return lambda results, ax, data=None, **options: plot(
        tables.crosstab(results.data(data), **options), ax
    )


def _titled_fits(results: Results, models: Sequence[str]) -> dict[str, Fit]:
    return {results.title(key): results.model(key) for key in models}


def _curves(
    results: Results, ax: Axes, data: str | None = None, models: Sequence[str] = (), **options: Any
) -> Axes:
    rows = results.data(data or results.analysis.data_name({"models": models}))
    return plots.curves(rows, fits=_titled_fits(results, models), ax=ax, **options)


def _coefficients(
    results: Results, ax: Axes, model: str | None = None, matching: str = "", **options: Any
) -> Axes:
    fit = results.model(model)
    names = [label for label in results.estimate(model).labels if label.startswith(matching)]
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
        table, values = (
            results.estimate(model).model.design.sample.data,
            fit.residuals(standardized=True).to_numpy(),
        )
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
    "effects": (
        lambda results, ax, table: plots.effects(_table_with(results, table, "p_value"), ax),
        "Points with interval bars",
    ),
    "means": (
        lambda results, ax, table: plots.means(_table_with(results, table, "p_value"), ax),
        "Points with interval bars",
    ),
    "models": (
        lambda results, ax, models, **options: plots.models(
            _titled_fits(results, models), ax, **options
        ),
        "Points with interval bars",
    ),
    "binned": (_of_model(plots.binned), "Scatter plot"),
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
    "survival": (_of_model(plots.survival), "Survival curves"),
    "proportional_hazards": (_of_model(plots.proportional_hazards), "Scatter plot with a smooth"),
    "random_effects": (_of_model(plots.random_effects), "Normal scores plot"),
    "mean_variance": (
        lambda results, ax, models: plots.mean_variance(_titled_fits(results, models), ax),
        "Plot",
    ),
    "mosaic": (_of_table(plots.mosaic), "Mosaic plot"),
    "stacked": (_of_table(plots.stacked), "Stacked bars"),
    "heat_map": (_heat_map, "Heat map"),
}
