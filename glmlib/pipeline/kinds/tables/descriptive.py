"""Tables of the data that need no model."""

from __future__ import annotations

from typing import Any

import glmlib
from glmlib.catalogue.declarations import SWITCH, TEXT, WORDS
from glmlib.language.r_text import string
from glmlib.pipeline.kinds.in_python import Python
from glmlib.pipeline.kinds.in_r import R
from glmlib.pipeline.kinds.kind import LEVEL, TableKind
from glmlib.pipeline.kinds.task import ComputedTable, Task
from glmlib.pipeline.kinds.writing import call
from glmlib.text.formatting import p_phrase


class Describe(TableKind):
    """The `columns` of `data`, described for each group of `by`."""

    takes = {"data": TEXT, "columns": WORDS, "by": TEXT, "tests": SWITCH, "medians": WORDS}

    def compute(self, task: Task, data: str | None = None, **options: Any) -> ComputedTable:
        caption = f"The sample, by {options['by']}." if "by" in options else "The sample."
        return task.ready(glmlib.describe(task.results.data(data), **options), caption)

    def in_python(self, py: Python) -> list[str]:
        return [call("glmlib.describe", py.data, *py.rest())]


class Sample(TableKind):
    can_be_asked_for = False

    def in_python(self, py: Python) -> list[str]:
        return [call("glmlib.describe", f"{py.data}.loc[{py.fit}.fitted.index]", *py.rest())]


class KaplanMeier(TableKind):
    """Each group's events and median time, by a `formula` such as `Surv(t, e) ~ g`."""

    takes, required = {"data": TEXT, "formula": TEXT} | LEVEL, ("formula",)

    def compute(
        self, task: Task, formula: str, data: str | None = None, level: float = 0.95
    ) -> ComputedTable:
        found = glmlib.kaplan_meier(formula, task.results.data(data), level)
        table, caption = found.glance(), "Median times, by Kaplan and Meier's estimate."
        table.attrs["level"] = level
        if len(table) > 1:
            caption += f" By the log-rank test, {p_phrase(found.log_rank.p_value)}."
        return ComputedTable(table, caption)

    def in_python(self, py: Python) -> list[str]:
        return [f"{curves_in_python(py)}.glance()"]

    def in_r(self, r: R) -> list[str]:
        return [f"summary({curves_in_r(r)})$table"]


def curves_in_python(py: Python) -> str:
    return call("glmlib.kaplan_meier", string(py.options["formula"]), py.data, *py.rest("formula"))


def curves_in_r(r: R) -> str:
    formula = f'as.formula({string(r.options["formula"])}, asNamespace("survival"))'
    return call("survival::survfit", formula, r.data, *r.given(level="conf.int"))
