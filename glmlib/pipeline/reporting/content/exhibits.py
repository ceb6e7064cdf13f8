"""The blocks that show a data set, a model or a stored table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from glmlib.diagnostics.findings import overdispersion
from glmlib.errors import listing
from glmlib.fits.shown import ShownTable
from glmlib.marginal.inputs import Levels
from glmlib.models.contract.capabilities import RandomTerms
from glmlib.models.contract.describing import FamilyFacts, facts_of
from glmlib.models.contract.estimate import Estimate
from glmlib.pipeline.kinds.task import METHODS, errors_phrase
from glmlib.pipeline.reporting.notebooks.context import Exporting
from glmlib.pipeline.stages import store
from glmlib.pipeline.stages.results import Results
from glmlib.pipeline.stages.withholding import is_withheld
from glmlib.reading.grid.missing import MISSING
from glmlib.reporting import cells, prose, sample
from glmlib.reporting.blocks import Block, Call, Prose, Table
from glmlib.reporting.prose import escaped
from glmlib.text.formatting import plural, sentence, with_limits

#: A download is for reading; all the rows of large data are in the results folder.
_MOST_EXPORTED = 10_000
_DROPPED_ROWS_SHOWN, _PREVIEW, _SMALL = 8, 6, 12


@dataclass(frozen=True)
class Exhibits:
    results: Results
    #: For the downloads, in a build.
    exporting: Exporting | None
    #: Whether the page will travel by itself.
    alone: bool = False

    def table(
        self,
        frame: pd.DataFrame,
        key: str,
        caption: str,
        most: int = cells.MOST_ROWS,
        total: int | None = None,
        note: str = "",
    ) -> Table:
        if self.exporting:
            with self.exporting(f"{key}.csv") as file:
                store.write_table(file, frame[:_MOST_EXPORTED])
        return cells.tabulate(frame, key, caption, self.results.glossary, most, total, note)

    def data_table(
        self, frame: pd.DataFrame, key: str, caption: str, most: int, total: int | None = None
    ) -> Table:
        start = frame[:_MOST_EXPORTED].reset_index(drop=True)
        start.attrs["data"] = True
        return self.table(start, key, caption, most, total or len(frame))

    def stored_table(self, key: str, rows: int) -> Iterator[Block]:
        results, entry = self.results, self.results.entries[key]
        described = results.about_table(key)
        if is_withheld(results.analysis, entry):
            yield Prose(f"The table {prose.code(key)} is left out, since its rows are private.")
        else:
            start, by, column = results.caption(described).rpartition(" by ")
            caption = f"{start}{by}{results.analysis.label(column[:-1])}{column[-1]}"
            yield self.table(results.table(key), key, caption, rows)
        yield Call(entry.kind, key, dict(entry.options))
        yield from _warnings(described["warnings"] if key not in results.selected else [])

    def data_title(self, key: str) -> str:
        described = self.results.analysis.section("data")[key]
        return described.get("title", key.replace("_", " ").capitalize())

    def whole_dataset(self, key: str, rows: int) -> Iterator[Block]:
        if self.results.analysis.is_private(key):
            yield self._not_included(key)
        else:
            yield self.data_table(self.results.data(key), key, f"{self.data_title(key)}.", rows)
        yield Call("data", key)

    def _not_included(self, key: str) -> Prose:
        rows, file = len(self.results.data(key)), self.results.analysis.file_of(key)
        how = (
            f"run the code here beside {prose.code(PurePosixPath(file).name)}"
            if self.alone
            else f"put it at {prose.code(file)} and run `glmlib build`"
        )
        words = f"The data ({plural(rows, 'row')}) are private, and are not included."
        return Prose(f"{words} If you hold the file, {how} to make all of this again.")

    def dataset(self, key: str) -> Iterator[Block]:
        results, analysis = self.results, self.results.analysis
        record, described = results.described("clean", "data", key), analysis.section("data")[key]
        title = self.data_title(key)
        origin = (
            f"From “{escaped(self.data_title(described['from']))}”"
            if "from" in described
            else f"Read from {prose.code(analysis.file_of(key))}"
        )
        credit = f" {escaped(described['credit'].rstrip('.'))}." if "credit" in described else ""
        notes, warnings = list(record["notes"]), list(record["warnings"])
        fitted = {
            name for model in results.record("fit")["models"].values() for name in model["columns"]
        }
        for column, cautions in record.get("cautions", {}).items():
            if column in fitted or analysis.names_beside_models(column):
                warnings += cautions
            else:
                notes += map(sentence, cautions)
        if is_private := analysis.is_private(key):  # The reader's own words may quote a cell.
            doubts = (
                f"reading the file gave {plural(len(warnings), 'warning')}; see the build's log"
            )
            notes, warnings = [], [doubts] if warnings else []
        yield Prose(f"**{escaped(title)}.**{credit} {origin}.")
        yield from _warnings(warnings)
        if record["steps"]:
            steps = (f"({k}) {escaped(step)}" for k, step in enumerate(record["steps"], 1))
            yield Prose(f"Cleaning: {' '.join(steps)}")
        if is_private:
            yield from self.whole_dataset(key, 0)
            return
        yield from self._rows(key, notes)
        yield Call("data", key)
        for number, (caption, rows) in enumerate(self._dropped(key), 1):
            rows.attrs["data"] = True
            most = _DROPPED_ROWS_SHOWN if len(rows) > 2 * _DROPPED_ROWS_SHOWN else len(rows)
            shown = self.table(rows, f"{key}-dropped-{number}", caption, most)
            yield replace(shown, aside="The rows that were left out")

    def _rows(self, key: str, notes: Sequence[str]) -> Iterator[Block]:
        """A small table is the data themselves. A large one's start is only a preview."""
        record, clean = self.results.described("clean", "data", key), self.results.data(key)
        raw = self.results.stored("clean", record["raw"]) if "raw" in record else None
        if raw is not None and not record["steps"] and _reads_alike(raw, clean[: len(raw)]):
            raw = None
        title, tables = self.data_title(key), []
        most = _SMALL if len(clean if raw is None else raw) <= _SMALL else _PREVIEW
        if raw is not None:
            caption, total = f"{title}, as the file has it.", record["raw"]["rows"]
            tables.append(self.data_table(raw, f"{key}-raw", caption, most, total))
        if not (is_small := len(clean) <= most):
            most = max(min(most, 0 if raw is None else len(raw)), _PREVIEW)
        tables.append(self.data_table(clean, f"{key}-clean", f"{title}, as analysed.", most))
        if is_small:  # A two-way table reads better than its cells, one under another.
            yield tables.pop(0 if raw is not None and 2 * len(raw) <= len(clean) else -1)
        aside = "More on the data" if is_small else "The first rows of the data"
        if notes:
            yield Prose(" ".join(map(prose.message, notes)), aside=aside)
        yield from (replace(own, group=key, aside=aside) for own in tables)

    def _dropped(self, key: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """The rows that models left out, and those too many for a step's sentence to name."""
        results = self.results
        for lost in results.described("clean", "data", key)["dropped"]:
            if not lost["named"]:
                yield f"Rows that step {lost['step']} dropped.", results.stored("clean", lost)
        groups: dict[tuple[object, ...], tuple[pd.DataFrame, list[str]]] = {}
        for name, model in results.record("fit")["models"].items():
            if "dropped" in model and results.analysis.data_name({"model": name}) == key:
                rows = results.stored("fit", model["dropped"])
                groups.setdefault(tuple(rows.index), (rows, []))[1].append(results.title(name))
        for rows, titles in groups.values():
            models = listing(f"“{title}”" for title in titles)
            yield f"Rows left out of {models} for a missing value.", rows

    def sample(self, key: str, by: Levels | None) -> Iterator[Block]:
        analysis, fit = self.results.analysis, self.results.estimate(key)
        is_private = analysis.is_private(analysis.data_name({"model": key}))
        title, used = self.results.title(key), sample.of_used(fit, by, is_private)
        grouping = f", by {analysis.label(by.column)}" if by else ""
        yield self._ready(used, f"{key}-sample", f"The sample of “{title}”{grouping}.")
        columns = [name for name in fit.columns_used if not (by and name == by.column)]
        yield Call(
            "sample", "", {"model": key, "columns": columns} | ({"by": by.column} if by else {})
        )
        if fit.n_dropped:
            caption = f"The rows that “{title}” uses, beside those that lack a value."
            table = self._ready(sample.of_left_out(fit, is_private), f"{key}-left-out", caption)
            yield (
                table
                if sample.lacks_many(fit)
                else replace(table, aside="The rows used, beside those left out")
            )

    def _ready(self, shown: ShownTable, key: str, caption: str) -> Table:
        frame = pd.DataFrame(shown.body, columns=["Variable", *shown.header[1:]])
        frame.attrs["shown"] = {"header": shown.header, "rows": shown.body, "note": shown.note}
        return self.table(frame, key, caption)

    def model(
        self, key: str, rows: int, with_ratios: bool = False, aside: str = ""
    ) -> Iterator[Block]:
        """`aside` folds its tables away, but not its formula or its warnings."""
        results = self.results
        fit, title = results.estimate(key), results.title(key)
        described = results.described(stage := results.stage_of(key), "models", key)
        table = results.stored(stage, described["coefficients"])
        table = table.rename(columns={"statistic": fit.statistic_name})
        # A penalised spline's coefficients mean nothing one by one.
        table = table[[coefficient.role != "smooth" for coefficient in fit.model.coefficients]]
        method = METHODS[described["intervals"]]
        caption = f"{title}: coefficients, with {method} intervals.{errors_phrase(fit)}"
        formula = prose.code(described["formula"])
        yield Prose(f"**{escaped(title)}** ({escaped(described['model'])}): {formula}")
        model, variances = fit.model, None
        if isinstance(model, RandomTerms):
            variances = model.variance_table(fit.solution)
            facts = model.family_facts(fit) if isinstance(model, FamilyFacts) else []
        else:
            facts = _facts(fit)
        note = " ".join(map(sentence, [*facts, *_reading_advice(fit)]))
        shown = self.table(table, f"{key}-coefficients", caption, rows, note=note)
        ratio = _ratio_name(fit) if with_ratios else ""
        yield replace(_with_ratios(shown, table, fit, ratio) if ratio else shown, aside=aside)
        if variances is not None:
            components = variances.set_index(["group", "effect"]).dropna(axis=1, how="all")
            yield self.table(components, f"{key}-variances", f"{title}: variance components.", rows)
        yield Call(
            "summary",
            key,
            {"model": key, "exponentiate": bool(ratio)},
            aside=aside if variances is None else "",
        )
        yield from _warnings(described["warnings"])
        if caution := results.first_stage_caution(key):
            yield Prose(escaped(caution), "concern")
        yield from (Prose(escaped(t.sentence), "concern") for t in fit.troubles if t.category)


def _reads_alike(raw: pd.DataFrame, clean: pd.DataFrame) -> bool:
    def is_same(written: object, read: object) -> bool:
        if pd.isna(read):
            return pd.isna(written) or written in MISSING
        return written == str(read) or pd.to_numeric(written, errors="coerce") == read

    pairs = zip(raw[:12].to_numpy().flat, clean[:12].to_numpy(dtype=object).flat, strict=False)
    return list(raw) == list(clean) and all(is_same(*pair) for pair in pairs)


def _ratio_name(fit: Estimate) -> str:
    """What the exponential of every slope is, if that has a plain meaning."""
    outcome = fit.model.outcome
    if not any(own.role == "slope" for own in fit.model.coefficients):
        return ""
    link = fit.model.link.name if fit.model.link and not outcome.predictor_names else ""
    return outcome.ratio_name or {"logit": "odds ratio", "log": "ratio"}.get(link, "")


def _with_ratios(shown: Table, table: pd.DataFrame, fit: Estimate, name: str) -> Table:
    """They take the place of the limits on the scale of the link."""
    roles = [own.role for own in fit.model.coefficients if own.role != "smooth"]
    places = [k for k, role in enumerate(roles[: len(shown.rows)]) if role == "slope"]
    with np.errstate(over="ignore"):
        values = np.exp(table[["estimate", "low", "high"]].to_numpy()[places])
    ratios = dict(zip(places, with_limits(values.tolist(), is_ratio=True), strict=True))
    kept = [0, *(j for j, own in enumerate(table, 1) if own not in ("low", "high"))]
    return replace(
        shown,
        header=[*(shown.header[j] for j in kept), f"{name.capitalize()} (95% interval)"],
        rows=[
            [*(row[j] for j in kept), ratios.get(k, "").replace("NA", "")]
            for k, row in enumerate(shown.rows)
        ],
        numeric=[*(shown.numeric[j] for j in kept), True],
    )


def _facts(fit: Estimate) -> list[str]:
    aic = [f"AIC {prose.number(fit.aic, 1)}"] if np.isfinite(fit.aic) else []
    return [*facts_of(fit), *aic]


def _reading_advice(fit: Estimate) -> list[str]:
    advice, slopes = [], [c for c in fit.model.coefficients if c.role == "slope"]
    in_bases = any(part.level and not part.contrast for c in slopes for part in c.components)
    columns = [c for variable in fit.model.variables.values() for c in variable.expression.columns]
    is_curved = in_bases or len(set(columns)) < len(columns)
    if is_curved or any(len(coefficient.components) > 1 for coefficient in slopes):
        advice.append("coefficients in an interaction or a curve are not effects on their own")
    if fit.converged and not fit.errors.is_robust and overdispersion(fit):
        advice.append("the data are overdispersed, so these errors are too small")
    return advice


def _warnings(messages: Sequence[str]) -> Iterator[Prose]:
    return (Prose(prose.message(sentence(message)), "concern") for message in messages)
