"""What a notebook builds its report from."""

from __future__ import annotations

import copy
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glmlib.catalogue.documenting import documented
from glmlib.errors import GlmlibError, unknown
from glmlib.fits.fit import Fit
from glmlib.marginal.inputs import Levels
from glmlib.pipeline.analysis import spec
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.reporting.content import selection
from glmlib.pipeline.reporting.content.answer import Answer
from glmlib.pipeline.reporting.content.evidence import Drawn, Evidence
from glmlib.pipeline.reporting.content.exhibits import Exhibits
from glmlib.pipeline.reporting.content.survival import observed_curves
from glmlib.pipeline.reporting.notebooks import context, outputs
from glmlib.pipeline.stages import fonts, rendering
from glmlib.pipeline.stages.results import Results
from glmlib.pipeline.stages.withholding import unname_points, without_rows
from glmlib.reporting import blocks, cells, prose
from glmlib.reporting.blocks import Block, Call, Picture, Prose
from glmlib.reporting.prose import escaped
from glmlib.reporting.sample import groups_of

#: The part of a report that each section of the analysis file belongs to.
_PARTS = {"data": "data", "comparisons": "selection", "checks": "diagnostics"}


@documented
class Report:
    """An analysis's results, and ways to show them in its notebook.

    ``report[name]`` is a data set, a fit or a table. The examples are for a built project with
    an analysis "seeds", of a data set "trays", a model "main" and a table "slopes".

    :param name: The analysis's.

    >>> report["main"].formula
    'sprouts ~ water'
    """

    def __init__(self, name: str) -> None:
        self._context = notebook = context.current()
        self._is_own = bool(notebook.analysis and notebook.analysis.name == name)
        if notebook.analysis and self._is_own:
            self._analysis = notebook.analysis
        else:
            self._analysis = spec.load(notebook.reader.project, name, check=False)
        self._results = Results(notebook.reader, self._analysis)
        self._exhibits = Exhibits(self._results, notebook.exporting, notebook.alone)
        self._told_of_fonts, self._part, self._aside = False, "", ""
        self._shown = set[str]()
        matplotlib.rcParams.update(rendering.settings())

    @cached_property
    def _answer(self) -> Answer:
        return Answer(self._results)

    def __getitem__(self, name: str) -> pd.DataFrame | Fit:
        return self._results[name]

    def say(self, markdown: str) -> None:
        """Prose, in which ``{{ }}`` sees the notebook's variables and the analysis's names.

        :param markdown: The text.

        >>> report.say("There are {{ main.n_obs }} trays.")
        """
        caller = sys._getframe(1)
        scope = {"np": np} | caller.f_globals | dict(caller.f_locals)
        named = (name for name in prose.names_in(markdown) if name in self._results.names)
        values = scope | {name: self[name] for name in named if name not in scope}
        self._display(Prose(prose.fill(markdown, values)), is_authors=True)

    def answer(self) -> None:
        """The standard opening: the focus's average association, and what it rests on.

        >>> report.answer()
        """
        self._display(Prose(self._answer.opening()))
        if (focus := self._answer.focus) is None:
            return
        evidence = Evidence(focus, self._exhibits, str(self._answer.key))
        self._draw(evidence.figure())
        self._display(*evidence.tables())

    def _draw(self, drawn: Drawn | None) -> None:
        if drawn:
            self._picture(drawn.picture, rendering.render(drawn.figure, self._context.alone))
            self._display(*drawn.calls)

    def _groups(self, key: str) -> Levels | None:
        focus = self._answer.focus if key == self._answer.key else None
        return groups_of(focus.variable) if focus else None

    def conclusion(self) -> None:
        """The standard close: the answer, what selection kept, and what is in question.

        >>> report.conclusion()
        """
        self._display(Prose(self._answer.conclusion()))

    def data(self, *names: str) -> None:
        """Data sets: the credit, raw beside clean, and each cleaning step.

        :param names: The default is all of them.

        >>> report.data("trays")
        """
        for name in names or self._available(list(self._analysis.section("data"))):
            with self._within("data"):
                self._display(*self._exhibits.dataset(name))

    def sample(self, model: str | None = None) -> None:
        """A model's rows described, by the focus if that has few levels, and beside those left out.

        :param model: The default is the answer's.

        >>> report.sample("main")
        """
        if key := model or self._answer.key:
            with self._within("data"):
                self._display(*self._exhibits.sample(key, self._groups(key)))

    def survival(self) -> None:
        """Kaplan and Meier's curves: the analysis file's, or else those of a survival model's data.

        >>> report.survival()
        """
        figures = self._analysis.entries("figures")
        with self._within("data"):
            if own := self._available([e.id for e in figures if e.kind == "kaplan_meier"]):
                self._show(own[0], cells.MOST_ROWS)
            elif key := self._answer.key:
                self._draw(observed_curves(self._results, key, self._groups(key)))

    def show(self, *names: str, rows: int = cells.MOST_ROWS, aside: str = "") -> None:
        """Models, tables and figures.

        :param names: Theirs in the analysis file.
        :param rows: The most rows of a table to show.
        :param aside: Words under which the page folds them away. Print then leaves them out.

        >>> report.show("main", "slopes")
        """
        for name in names:
            if name not in self._results.names:
                raise GlmlibError(unknown("name", name, self._results.names))
            section = next((own for own in _PARTS if name in self._analysis.section(own)), "")
            with self._within(_PARTS.get(section, ""), aside):
                self._show(name, rows)

    def _show(self, name: str, rows: int) -> None:
        results, entry = self._results, self._results.entries.get(name)
        self._shown.add(name)
        if name in self._analysis.section("data"):
            self._display(*self._exhibits.whole_dataset(name, rows))
        elif entry and entry.section == "figures":
            self._stored_figure(name, Call(entry.kind, name, dict(entry.options), True))
        elif entry:
            self._display(*self._exhibits.stored_table(name, rows))
        if name in results.model_names:
            self._display(*self._exhibits.model(name, rows))

    def section(self, name: str, heading: str = "") -> None:
        """One section of the analysis file, less what the report has shown already.

        :param name: Such as "models" or "figures".
        :param heading: Shown above it, if there is anything in it.

        >>> report.section("estimates", "Estimates")
        """
        names = self._available(list(self._analysis.section(name)))
        names = [key for key in names if key not in self._shown]
        if names and heading:
            self._display(Prose(f"## {heading}"))
        for key in names:
            if key in self._results.selected:
                with self._within("selection"):
                    self._display(*selection.beside(self._answer, self._exhibits, key))
            elif name == "models":
                self._display(*self._model_in_brief(key))
            else:
                self.show(key)

    def _model_in_brief(self, key: str) -> Iterator[Block]:
        """A later model's table is folded away if another has its coefficients."""
        self._shown.add(key)
        tables = [
            own.options
            for own in self._results.entries.values()
            if own.kind in ("coefficients", "regression_table")
            and own.section != "figures"
            and key
            in own.options.get("models", [self._results.model_name(own.options.get("model"))])
            and not own.options.keys() & {"names", "terms", "same_rows"}
        ]
        has_ratios = any(own.get("exponentiate") for own in tables)
        aside = "Its coefficients" if tables and key != self._answer.key else ""
        return self._exhibits.model(key, cells.MOST_ROWS, not has_ratios, aside)

    def diagnostics(self, *names: str, plots: bool = True) -> None:
        """Models' diagnostic panels and sentences.

        :param names: The default is all the models but the selected ones.
        :param plots: Whether to show the panels.

        >>> report.diagnostics(plots=False)
        """
        with self._within("diagnostics"):
            self._diagnostics(names, plots)

    def _diagnostics(self, names: Sequence[str], plots: bool) -> None:
        results, found = self._results, self._results.record("diagnose")["findings"]
        fitted = (name for name in found if name not in results.selected)
        shown = names or sorted(fitted, key=lambda name: name != self._answer.key)
        seen = dict[object, str]()
        for name in shown:
            fit = results.estimate(name)
            if name not in found:
                raise GlmlibError(f"the model {name!r} has `diagnose: false`")
            topics = {own["topic"] for own in found[name]["sentences"] if own["concern"]}
            subject = self._analysis.data_name({"model": name}), fit.model.design.formula.response
            title = escaped(results.title(name))
            if (first := seen.setdefault((subject, frozenset(topics)), title)) != title:
                alike = (
                    f"raise the same questions as those of “{first}”"
                    if topics
                    else "raise no question either"
                )
                self._display(Prose(f"The checks of “{title}” {alike}."))
            elif len(shown) > 1:
                self._display(Prose(f"### {title}"))
            with self._within("diagnostics", "Its checks" if first != title else ""):
                self._checks(name, found[name], plots)

    def _checks(self, name: str, found: Findings, plots: bool) -> None:
        results = self._results
        if plots and found["plot"]:
            self._stored_figure(f"{name}-diagnostics", Call("panel", name, {"model": name}, True))
        told = {
            own.sentence
            for own in results.estimate(name).troubles
            if own.category and name in self._shown
        }
        sentences = [own for own in found["sentences"] if own["text"] not in told]
        self._display(*(Prose(escaped(s["text"]), "concern") for s in sentences if s["concern"]))
        if fine := " ".join(own["text"] for own in sentences if not own["concern"]):
            self._display(Prose(escaped(fine), "fine"))
        if plots and "simulated" in found:
            table = results.stored("diagnose", found["simulated"])
            caption = f"{results.title(name)}: the data against simulations from the fit."
            with self._within("diagnostics", self._aside or "The checks by simulation"):
                self._display(self._exhibits.table(table, f"{name}-simulated", caption))
                self._display(Call("simulation_checks", "", {"model": name}))

    def table(
        self, frame: pd.DataFrame, name: str, caption: str, rows: int = cells.MOST_ROWS
    ) -> None:
        """A table of the notebook's own.

        :param frame: Its numbers.
        :param name: That of its files.
        :param caption: Shown above it.
        :param rows: The most rows of a table to show.

        >>> report.table(report["trays"].describe(), "spread", "The trays in brief.")
        """
        self._display(self._exhibits.table(frame, self._own_name(name), caption, rows))

    def canvas(self, height: float = 3.8) -> Figure:
        """An empty figure of the reports' width.

        :param height: In inches.
        :returns: A matplotlib figure.

        >>> figure = report.canvas(3)
        """
        return rendering.canvas(height)

    def figure(self, figure: Figure | Axes, name: str, caption: str, alt: str) -> None:
        """A figure of the notebook's own.

        :param figure: A matplotlib figure, or an Axes in it.
        :param name: That of its files.
        :param caption: Shown under it.
        :param alt: What it shows, for someone who cannot see it.

        >>> ax = glmlib.plots.residuals(report["main"], report.canvas().subplots())
        >>> report.figure(ax, "misfit", "The residuals.", "A scatter plot with no pattern.")
        """
        whole = figure.get_figure(root=True)
        assert whole is not None
        whole = copy.deepcopy(whole)
        if self._analysis.has_private_rows:
            unname_points(whole)
        rendered = rendering.render(whole)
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

    def _display(self, *shown: Block, svg: bytes = b"", is_authors: bool = False) -> None:
        own = self._context.analysis
        if own and not self._is_own and not all(isinstance(block, Prose) for block in shown):
            raise GlmlibError(
                f"this notebook is that of {own.name}, so it can use the results of "
                f"{self._analysis.name} but not show them; give them to its own report's "
                "table() or figure(), or gather both analyses in a document"
            )
        placed = (replace(own, part=self._part, aside=self._aside or own.aside) for own in shown)
        worded = [outputs.captioned(own, self._analysis) for own in placed]
        if self._analysis.has_private_rows and not is_authors:
            worded = [
                replace(own, markdown=without_rows(own.markdown)) if isinstance(own, Prose) else own
                for own in worded
            ]
        # A build adds the forms for display when it has the captions.
        data = blocks.bundle(worded) if own else outputs.for_display(worded, lambda _: svg)
        self._context.display(data)

    @contextmanager
    def _within(self, part: str, aside: str = "") -> Iterator[None]:
        before, self._part, self._aside = (self._part, self._aside), part, aside
        try:
            yield
        finally:
            self._part, self._aside = before

    def _picture(self, picture: Picture, rendered: Mapping[str, bytes]) -> None:
        if exporting := self._context.exporting:
            for form, content in rendered.items():
                with exporting(f"{picture.id}.{form}") as file:
                    file.write_bytes(content)
        self._display(picture, svg=rendered["svg"])
        if not self._told_of_fonts and fonts.lacks_letters(rendered["svg"]):
            self._told_of_fonts = True
            self._display(
                Prose(
                    "*The font of the figures' PDF files lacks some letters of these labels; "
                    "the SVG files have them all.*"
                )
            )

    def _stored_figure(self, key: str, made_by: Call) -> None:
        described = self._results.described("figures", "figures", key)
        forms = rendering.forms(self._context.alone)
        self._picture(
            Picture(key, self._results.caption(described), described["alt"]),
            {form: self._results.file("figures", f"{key}.{form}") for form in forms},
        )
        self._display(made_by)
