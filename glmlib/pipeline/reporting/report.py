"""What a notebook builds its report from."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from glmlib.diagnostics.findings import quoted_labels
from glmlib.errors import GlmlibError, listing, unknown
from glmlib.fits.fit import Fit
from glmlib.fits.specialised import AdditiveFit, MixedFit
from glmlib.pipeline.analysis import spec
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import Project
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.reporting import answer, blocks, cells, html, prose, surroundings
from glmlib.pipeline.reporting.blocks import Block, Picture, Prose
from glmlib.pipeline.reporting.prose import escaped
from glmlib.pipeline.stages import figures, store
from glmlib.pipeline.stages.results import Results


class Report:
    """An analysis's results, and ways to show them. `report[name]` is a data set, fit or table."""

    def __init__(self, name: str) -> None:
        project, self._assignment = Project.containing(Path.cwd()), surroundings.assignment()
        surroundings.enter(project)
        if self._assignment and self._assignment.name == name:
            self._analysis = self._assignment
        else:
            self._analysis = spec.load(project, name, check=False)
        self._results = Results(Reader(project), self._analysis)
        self._exports = (
            self._assignment and project.root / Job("notebook", self._assignment.name).folder
        )
        self._told_of_fonts = False
        matplotlib.rcParams.update(figures.settings())

    def __getitem__(self, name: str) -> Any:
        return self._results[name]

    def say(self, markdown: str) -> None:
        """Prose, in which ``{{ }}`` sees the notebook's variables and the analysis's names."""
        caller = sys._getframe(1)
        scope = {"np": np} | caller.f_globals | dict(caller.f_locals)
        named = (name for name in prose.names_in(markdown) if name in self._results.names)
        self._display(
            Prose(
                prose.fill(
                    markdown, scope | {name: self[name] for name in named if name not in scope}
                )
            )
        )

    def answer(self) -> None:
        """The standard opening: the first model's clearest effects."""
        self._display(Prose(answer.answer(self._results)))

    def conclusion(self) -> None:
        """The standard close: what selection kept, and what the diagnostics question."""
        self._display(Prose(answer.conclusion(self._results)))

    def data(self, *names: str) -> None:
        """Data sets, by default all: the credit, raw beside clean, and each cleaning step."""
        for name in names or self._available(list(self._analysis.section("data"))):
            self._display(*self._dataset(name))

    def show(self, *names: str, rows: int = cells.MOST_ROWS) -> None:
        """Models, tables and figures, by their names in the analysis file."""
        for name in names:
            if name not in self._results.names:
                raise GlmlibError(unknown("name", name, self._results.names))
            entry = self._results.entries.get(name)
            if name in self._analysis.section("data"):
                self._display(
                    self._data_table(self[name], name, f"{self._data_title(name)}.", rows)
                )
            elif entry and entry.section == "figures":
                self._stored_figure(name)
            elif entry:
                self._display(*self._stored_table(name, rows))
            if name in self._results.model_names:
                self._display(*self._model(name, rows))

    def section(self, name: str, heading: str = "") -> None:
        """All of one section of the analysis file, under a heading if there is anything in it."""
        names = self._available(list(self._analysis.section(name)))
        if names and heading:
            self._display(Prose(f"## {heading}"))
        self.show(*names)

    def diagnostics(self, *names: str, plots: bool = True) -> None:
        """Models' diagnostic panels and sentences; by default those of all that have them."""
        found = self._results.record("diagnose")["findings"]
        for name in names or found:
            self._results.model(name)
            if name not in found:
                raise GlmlibError(f"the model {name!r} has `diagnose: false`")
            if len(names or found) > 1:
                self._display(Prose(f"### {escaped(self._results.title(name))}"))
            if plots and found[name]["plot"]:
                self._stored_figure(f"{name}-diagnostics")
            self._display(
                *(
                    Prose(escaped(s["text"]), "concern" if s["concern"] else "fine")
                    for s in found[name]["sentences"]
                )
            )

    def table(
        self, frame: pd.DataFrame, name: str, caption: str, rows: int = cells.MOST_ROWS
    ) -> None:
        """A table of the notebook's own. `name` is that of its files."""
        self._display(self._table(frame, self._own_name(name), caption, rows))

    def canvas(self, height: float = 3.8) -> Figure:
        """An empty figure of the reports' width."""
        return figures.canvas(height)

    def figure(self, figure: Any, name: str, caption: str, alt: str) -> None:
        """A matplotlib figure of the notebook's own, or the one that an Axes is in."""
        rendered = figures.render(figure.get_figure(root=True))
        self._picture(Picture(self._own_name(name), caption, alt), rendered)

    def _own_name(self, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name in self._results.names:
            raise GlmlibError(f"{name!r} must be a new name, of letters, digits and underscores")
        return name

    def _available(self, names: Sequence[str]) -> list[str]:
        records = [
            self._results.record(stage)
            for stage in ("clean", "fit", "select", "diagnose", "figures")
        ]
        made = {
            key
            for record in records
            for group in ("data", "models", "tables", "figures")
            for key in record.get(group, ())
        }
        return [name for name in names if name in made]

    def _display(self, *shown: Block, svg: bytes = b"") -> None:
        from IPython.display import display

        worded = [blocks.captioned(block, self._analysis) for block in shown]
        data = blocks.bundle(worded)
        if not self._assignment:  # A build adds this when it has the captions.
            data["text/html"] = str(html.Writer(lambda _: svg, numbered=False).write(worded))
        display(data, raw=True)

    def _table(
        self, frame: pd.DataFrame, key: str, caption: str, most: int, **more: Any
    ) -> blocks.Table:
        if self._exports:
            # A download is for reading; all the rows of large data are in the results folder.
            store.write_table(self._exports / f"{key}.csv", frame[:10_000])
        return cells.tabulate(frame, key, caption, self._analysis.section("labels"), most, **more)

    def _data_table(
        self, frame: pd.DataFrame, key: str, caption: str, most: int, total: int | None = None
    ) -> blocks.Table:
        start = frame[:10_000].reset_index(drop=True)
        start.attrs["data"] = True
        return self._table(start, key, caption, most, total=total or len(frame))

    def _picture(self, picture: Picture, rendered: Mapping[str, bytes]) -> None:
        if self._exports:
            for form, content in rendered.items():
                (self._exports / f"{picture.id}.{form}").write_bytes(content)
        self._display(picture, svg=rendered["svg"])
        if not self._told_of_fonts and figures.lacks_letters(rendered["svg"]):
            self._told_of_fonts = True
            self._display(
                Prose(
                    "*The font of the figures' PDF files lacks some letters of these labels; "
                    "the SVG files have them all.*"
                )
            )

    def _stored_figure(self, key: str) -> None:
        described = self._results.described("figures", "figures", key)
        self._picture(
            Picture(key, self._results.caption(described), described["alt"]),
            {form: self._results.file("figures", f"{key}.{form}") for form in ("svg", "pdf")},
        )

    def _stored_table(self, key: str, rows: int) -> Iterator[Block]:
        described = self._results.described(self._results.stage_of(key), "tables", key)
        yield self._table(self._results.table(key), key, self._results.caption(described), rows)
        yield from _warnings(described["warnings"] if key not in self._results.selected else [])

    def _data_title(self, key: str) -> str:
        return self._analysis.section("data")[key].get("title", key.replace("_", " ").capitalize())

    def _dataset(self, key: str) -> Iterator[Block]:
        record = self._results.described("clean", "data", key)
        described = self._analysis.section("data")[key]
        clean, title = self[key], self._data_title(key)
        origin = (
            f"From “{escaped(self._data_title(described['from']))}”"
            if "from" in described
            else f"Read from {prose.code(self._analysis.file_of(key))}"
        )
        credit = f" {escaped(described['credit'].rstrip('.'))}." if "credit" in described else ""
        notes, warnings = list(record["notes"]), list(record["warnings"])
        for column, cautions in record.get("cautions", {}).items():
            if self._analysis.may_use(column):
                warnings += cautions
            else:
                notes += map(_sentence, cautions)
        yield Prose(f"**{escaped(title)}.**{credit} {origin}. {' '.join(map(escaped, notes))}")
        yield from _warnings(warnings)
        if record["steps"]:
            yield Prose("\n".join(f"1. {escaped(step)}" for step in record["steps"]))
        raw = self._results.stored("clean", record["raw"]) if "raw" in record else None
        most = 12 if len(clean if raw is None else raw) <= 12 else 6
        if raw is not None:
            yield replace(
                self._data_table(
                    raw, f"{key}-raw", "As the file has it.", most, record["raw"]["rows"]
                ),
                group=key,
            )
        most = (
            len(clean) if len(clean) <= most else max(min(most, 6 if raw is None else len(raw)), 6)
        )
        yield replace(
            self._data_table(clean, f"{key}-clean", f"{title}, as analysed.", most), group=key
        )
        for number, (caption, rows) in enumerate(self._dropped(key), 1):
            rows.attrs["data"] = True
            yield self._table(rows, f"{key}-dropped-{number}", caption, cells.MOST_ROWS)

    def _dropped(self, key: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """The rows that models left out, and those too many for a step's sentence to name."""
        results = self._results
        for lost in results.described("clean", "data", key)["dropped"]:
            if not lost["named"]:
                yield f"Rows that step {lost['step']} dropped.", results.stored("clean", lost)
        groups: dict[tuple[Any, ...], tuple[pd.DataFrame, list[str]]] = {}
        for name, model in results.record("fit")["models"].items():
            if "dropped" in model and results.data_name({"model": name}) == key:
                rows = results.stored("fit", model["dropped"])
                groups.setdefault(tuple(rows.index), (rows, []))[1].append(results.title(name))
        for rows, titles in groups.values():
            models = listing(f"“{title}”" for title in titles)
            yield f"Rows left out of {models} for a missing value.", rows

    def _model(self, key: str, rows: int) -> Iterator[Block]:
        fit, title = self._results.model(key), self._results.title(key)
        described = self._results.described(stage := self._results.stage_of(key), "models", key)
        table = self._results.stored(stage, described["coefficients"])
        table = table.rename(columns={"statistic": "z" if fit._reference_df == np.inf else "t"})
        if isinstance(fit, AdditiveFit):  # A spline's coefficients mean nothing one by one.
            table = table[~table.index.str.startswith(tuple(f"{name}: " for name in fit.edf.index))]
        facts = [*fit._facts(), *[f"AIC {prose.number(fit.aic, 1)}"] * bool(np.isfinite(fit.aic))]
        method = "profile-likelihood" if described["intervals"] == "profile" else "Wald"
        caption = f"{title}: coefficients, with {method} intervals."
        yield Prose(
            f"**{escaped(title)}** ({escaped(described['model'])}): "
            f"{prose.code(described['formula'])}"
        )
        note = "" if isinstance(fit, MixedFit) else ". ".join(facts) + "." * bool(facts)
        yield self._table(table, f"{key}-coefficients", caption, rows, note=note)
        if isinstance(fit, MixedFit):
            components = fit.variance_components.set_index(["group", "effect"]).dropna(
                axis=1, how="all"
            )
            yield self._table(
                components, f"{key}-variances", f"{title}: variance components.", rows
            )
        yield from _warnings([_with_labels(text, fit) for text in described["warnings"]])


def _with_labels(message: str, fit: Fit) -> str:
    by_name, by_label = listing(fit.separated), quoted_labels(fit, fit.separated)
    message = message.replace(f"estimate of {by_name};", f"estimate of {by_label};")
    return message.replace("firth=True", "the firth option")


def _warnings(messages: Sequence[str]) -> Iterator[Prose]:
    return (Prose(escaped(_sentence(message)), "concern") for message in messages)


def _sentence(message: str) -> str:
    return f"{message[0].upper()}{message[1:]}."
