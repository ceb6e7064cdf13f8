"""The figures stage: those that the analysis file asks for, and each model's diagnostic panel."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from glmlib.foundation.forking import map_forked
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.kinds.context import Entry
from glmlib.pipeline.kinds.registry import FIGURES
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.stages import withholding
from glmlib.pipeline.stages.rendering import canvas, render, styled
from glmlib.pipeline.stages.results import Results, Unavailable
from glmlib.plots import panel
from glmlib.plots.style import plain

#: A figure's files by their endings, and the words for it.
_Drawn = tuple[dict[str, bytes], dict[str, str]]


def figures(recorder: Recorder, analysis: Analysis, alone: bool = False) -> Findings:
    results = Results(recorder, analysis)
    # Only a notebook can ask for a selected model's panel, and a lone page has none.
    findings = results.record("diagnose")["findings"]
    keys = [k for k in findings if findings[k]["plot"] and not (alone and k in results.selected)]
    twins = {key: str(twin) for key in keys if (twin := results.twin_of(key)) in keys}
    work: dict[str, Callable[[], _Drawn | str]] = {
        entry.id: partial(_asked, results, entry, alone) for entry in analysis.entries("figures")
    }
    for key in (key for key in keys if key not in twins):
        results.estimate(key)  # Once, and not in each process.
        work[f"{key}-diagnostics"] = partial(_panel, results, key, findings[key], alone)

    def with_reads(name: str) -> tuple[_Drawn | str, dict[str, str | None]]:
        return work[name](), recorder.provenance.read

    drawn: dict[str, _Drawn] = {}
    with styled():
        for name, (found, read) in zip(work, map_forked(with_reads, list(work)), strict=True):
            for path, digest in list(read.items()):
                recorder.note_read(path, digest)
            if isinstance(found, str):
                print(found)
            else:
                drawn[name] = found
    for key in keys:
        forms, described = drawn[f"{twins.get(key, key)}-diagnostics"]
        drawn[f"{key}-diagnostics"] = forms, described | {"caption_model": key}
    for name, (forms, _) in drawn.items():
        for form, content in forms.items():
            recorder.write(f"{recorder.job.folder}/{name}.{form}", content)
    return {"figures": {name: described for name, (_, described) in drawn.items()}}


def _asked(results: Results, entry: Entry, alone: bool) -> _Drawn | str:
    """Or else why it is left out."""
    analysis = results.analysis
    try:
        with analysis.blame("figures", entry.id, data=analysis.data_name(entry.options)):
            figure, described = _draw(results, entry)
            return render(figure, alone), described
    except Unavailable as error:
        return f"{entry.id} was left out: {error}"


def _draw(results: Results, entry: Entry) -> tuple[Figure, dict[str, str]]:
    shown, figure = entry.presentation, canvas(entry.presentation.get("height", 3.8))
    ax, kind = figure.subplots(), FIGURES[entry.kind]
    if withholding.is_withheld(results.analysis, entry):
        figure.set_figheight(0.6)
        ax.text(0.5, 0.5, words := "Left out, since it would show private rows.", ha="center")
        ax.set_axis_off()
        return figure, {"alt": words, "caption": words}
    kind.draw(results, ax, **entry.options)
    if results.analysis.has_private_rows:
        withholding.unname_points(figure)
    results.glossary.relabel(figure, kind.has_rows)
    if "height" not in shown and kind.has_rows:
        figure.set_figheight(min(1.1 + 0.25 * max(abs(ax.viewLim.height), 3), 9))
    for axis, key, width in ((ax.xaxis, "x_label", 0), (ax.yaxis, "y_label", 42)):
        if label := shown.get(key):
            axis.set_label_text(plain(label, width))
    axes = (
        text.replace("\n", " ").replace(r"\$", "$") for text in (ax.get_ylabel(), ax.get_xlabel())
    )
    alt = f"{kind.looks}: {' against '.join(filter(None, axes))}."
    return figure, {"alt": alt} | kind.caption(results, entry.options, alt)


def _panel(results: Results, key: str, found: Findings, alone: bool) -> _Drawn:
    band = results.stored("diagnose", found["envelope"]) if "envelope" in found else None
    caption, alt = panel.described(fit := results.estimate(key))
    if band is not None:
        caption += " The grey band holds 95% of each ordered residual in simulations from the fit."
    figure = canvas(2.6 * ((len(fit.traits.diagnostic_plots) + 1) // 2))
    results.glossary.relabel(panel.panel(fit, figure, band))
    if results.analysis.has_private_rows:
        withholding.unname_points(figure)
    return render(figure, alone), {"caption": caption, "alt": alt}
