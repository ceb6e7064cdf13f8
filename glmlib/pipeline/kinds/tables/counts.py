"""Tables made from a contingency table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import glmlib
from glmlib.catalogue.declarations import COUNT, SWITCH, TEXT, VALUE, WORDS, choice, list_of
from glmlib.errors import DataError, name_rows
from glmlib.language.r_text import NotInR, string
from glmlib.pipeline.kinds.context import Options
from glmlib.pipeline.kinds.in_python import Python, literal
from glmlib.pipeline.kinds.in_r import R, absent
from glmlib.pipeline.kinds.kind import CROSSED, LEVEL, TableKind
from glmlib.pipeline.kinds.lazily import np, pd
from glmlib.pipeline.kinds.task import ComputedTable, Task, measures, tests
from glmlib.pipeline.kinds.writing import call, comment, when

_STATISTICS = {
    "pearson": "Pearson X²",
    "g2": "Likelihood ratio G²",
    "cressie_read": "Cressie–Read",
    "freeman_tukey": "Freeman–Tukey",
    "kullback": "Kullback",
    "neyman": "Neyman",
}

_USUAL = ("pearson", "g2")
_OF_STATISTICS = {"statistics": list_of(VALUE)}


class _OfCounts(TableKind):
    takes, required = CROSSED, ("rows", "columns")
    #: With {rows}, {columns}, the {first} column and the {groups} in the rows.
    caption: str
    #: Whether it is laid out like the table itself, so that its headers are the data's.
    is_cells = False
    #: The function in `glmlib.tables`, if it has another name.
    function = ""
    #: Calls in R, with {0} for the table and {level} for the level of the intervals.
    r_calls: tuple[str, ...] = ()

    def of(self, counts: pd.DataFrame, *_: Any, **options: Any) -> pd.DataFrame:
        return getattr(glmlib.tables, self.function or self.name)(counts, **options)

    def compute(
        self,
        task: Task,
        rows: str,
        columns: str,
        data: str | None = None,
        counts: str | None = None,
        **options: Any,
    ) -> ComputedTable:
        crossed = glmlib.tables.crosstab(task.results.data(data), rows, columns, counts)
        table = self.of(
            crossed, **options, **{"seed": task.seed} if "simulations" in options else {}
        )
        table.attrs |= {"cells": True} if self.is_cells else {"level": options.get("level", 0.95)}
        about = {"first": crossed.columns[0], "groups": " against ".join(crossed.index)}
        return ComputedTable(table, self.caption.format(rows=rows, columns=columns, **about))

    def python_calls(self, py: Python, counts: str, rest: list[str]) -> list[str]:
        return [call(f"glmlib.tables.{self.function or self.name}", counts, *rest)]

    def in_python(self, py: Python) -> list[str]:
        counts = py.sources.fresh("counts")
        rest = py.rest(*CROSSED) + when("simulations" in py.options, py.seed)
        return [f"{counts} = {py.counts}", *self.python_calls(py, counts, rest)]

    def calls_in_r(self, r: R) -> Sequence[str]:
        return self.r_calls

    def in_r(self, r: R) -> list[str]:
        if not (calls := self.calls_in_r(r)):
            raise NotInR("this table")
        counts, level = r.sources.fresh("counts"), r.options.get("level", 0.95)
        return [f"{counts} <- {r.counts}", *(text.format(counts, level=level) for text in calls)]


class Crosstab(_OfCounts):
    """A two-way table, by `rows` and `columns`, of the rows of `data` or of its `counts`."""

    caption, is_cells, r_calls = "Counts by {rows} and {columns}.", True, ("{0}",)

    def of(self, counts: pd.DataFrame) -> pd.DataFrame:
        return counts.copy()

    def in_python(self, py: Python) -> list[str]:
        return [py.counts]


class Expected(_OfCounts):
    """Counts expected under independence."""

    caption, is_cells = "Counts expected under independence.", True
    r_calls = ("chisq.test({0}, correct = FALSE)$expected",)


class AdjustedResiduals(_OfCounts):
    """Adjusted residuals from independence."""

    caption, is_cells, function = "Adjusted residuals from independence.", True, "residuals"
    r_calls = ("chisq.test({0}, correct = FALSE)$stdres",)


class Risks(_OfCounts):
    """Each row's share in the first column."""

    takes, caption = CROSSED | LEVEL, "The share in “{first}”, with Wilson intervals."
    r_calls = ("DescTools::BinomCI({0}[, 1], rowSums({0}), {level})",)


class _Measures(_OfCounts):
    takes = CROSSED | LEVEL
    #: For each row's label: our function, and the call of DescTools.
    rows: Mapping[str, tuple[str, str]]
    has_errors = True

    def of(self, counts: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
        each = self.rows.items()
        found = {label: getattr(glmlib.tables, own)(counts, level) for label, (own, _) in each}
        return measures(found, "measure").drop(columns=when(not self.has_errors, "se"))

    def python_calls(self, py: Python, counts: str, rest: list[str]) -> list[str]:
        return [call(f"glmlib.tables.{own}", counts, *rest) for own, _ in self.rows.values()]

    def kept_in_python(self, py: Python, variable: str) -> list[str]:
        setup, *parts = self.in_python(py)
        return [setup, call(f"{variable} = pd.DataFrame", f"[{', '.join(parts)}]")]

    def calls_in_r(self, r: R) -> list[str]:
        return [f"DescTools::{start}, conf.level = {{level}})" for _, start in self.rows.values()]


class TwoByTwo(_Measures):
    """Risk difference, relative risk and odds ratio."""

    caption, has_errors = "{groups}, for “{first}”, with Wald intervals.", False
    rows = {
        "Risk difference": (
            "risk_difference",
            'BinomDiffCI({0}[1, 1], sum({0}[1, ]), {0}[2, 1], sum({0}[2, ]),\n    method = "wald"',
        ),
        "Relative risk": ("relative_risk", 'RelRisk({0}, method = "wald", delta = 0'),
        "Odds ratio": ("odds_ratio", "OddsRatio({0}"),
    }


class Association(_Measures):
    """Gamma, tau-b, Somers' d, and the concentration and uncertainty coefficients."""

    caption = "Measures of association. The last three take {columns} as the response."
    rows = {
        "Gamma": ("gamma", "GoodmanKruskalGamma({0}"),
        "Tau-b": ("tau_b", "KendallTauB({0}"),
        "Somers' d": ("somers_d", 'SomersDelta({0}, direction = "column"'),
        "Concentration": ("concentration", 'GoodmanKruskalTau({0}, direction = "column"'),
        "Uncertainty": ("uncertainty", 'UncertCoef({0}, direction = "column"'),
    }

    def calls_in_r(self, r: R) -> list[str]:
        remark = comment("DescTools finds tau-b's limits another way, and lets others go below 0.")
        return [remark, *super().calls_in_r(r)]


class LocalOddsRatios(_OfCounts):
    """Odds ratios of adjacent rows and columns."""

    takes = CROSSED | LEVEL
    caption = "Local odds ratios; standard errors are of their logarithms."
    r_calls = (
        "exp(t(diff(t(diff(log({0}))))))",
        absent("their errors and limits"),
    )


class ReferenceOddsRatios(_OfCounts):
    """Odds ratios against the last row and column."""

    takes = CROSSED | LEVEL
    caption = (
        "Odds ratios against the last row and column; standard errors are of their logarithms."
    )
    r_calls = (
        "{0} * {0}[length({0})] / {0}[, ncol({0})] %o% {0}[nrow({0}), ]",
        absent("their errors and limits"),
    )


class Partition(_OfCounts):
    """G² split into parts of one degree of freedom."""

    caption = "G² split into independent parts."


def _by_statistic(options: Options, test: Callable[..., Any], *given: object) -> dict[str, Any]:
    each = options.get("statistics", _USUAL)
    return {_STATISTICS.get(own, f"Power {own}"): test(*given, own) for own in each}


def _by_statistic_in_python(py: Python, function: str, *given: str) -> list[str]:
    each = py.options.get("statistics", _USUAL)
    return [call(f"glmlib.tables.{function}", *given, f"statistic={literal(own)}") for own in each]


def _by_statistic_in_r(r: R, pearson: str, g2: str) -> list[str]:
    known, each = {"pearson": pearson, "g2": g2}, r.options.get("statistics", _USUAL)
    others = when(set(each) - set(known), absent("the other statistics"))
    return [*(known[own] for own in each if own in known), *others]


class Independence(_OfCounts):
    """Tests of independence by named `statistics` or powers, and with `trend` the
    linear-by-linear test."""

    takes = CROSSED | _OF_STATISTICS | {"trend": SWITCH}
    caption = "Tests of independence of {rows} and {columns}."

    def of(self, counts: pd.DataFrame, trend: bool = False, **options: Any) -> pd.DataFrame:
        found = _by_statistic(options, glmlib.tables.independence, counts)
        return tests(
            found | ({"Linear trend M²": glmlib.tables.linear_trend(counts)} if trend else {})
        )

    def python_calls(self, py: Python, counts: str, rest: list[str]) -> list[str]:
        trend = when(py.options.get("trend"), f"glmlib.tables.linear_trend({counts})")
        return [*_by_statistic_in_python(py, "independence", counts), *trend]

    def calls_in_r(self, r: R) -> list[str]:
        usual = _by_statistic_in_r(r, "chisq.test({0}, correct = FALSE)", "DescTools::GTest({0})")
        trend = "DescTools::MHChisqTest({0}, seq_len(nrow({0})), seq_len(ncol({0})))"
        return [*usual, *when(r.options.get("trend"), trend)]


class ExactTest(_OfCounts):
    """Fisher's exact test, with its mid-p."""

    takes = CROSSED | {"alternative": choice("two-sided", "greater", "less"), "simulations": COUNT}
    caption = "Fisher's exact test."

    def of(
        self, counts: pd.DataFrame, alternative: str = "two-sided", **options: Any
    ) -> pd.DataFrame:
        found = asdict(glmlib.tables.exact_test(counts, alternative, **options))
        index = pd.Index([alternative], name="alternative")
        return pd.DataFrame([found], index)[["probability", "p_value", "mid_p"]]

    def calls_in_r(self, r: R) -> list[str]:
        side = string(r.options.get("alternative", "two-sided").replace("-", "."))
        sampled = when(
            "simulations" in r.options, "simulate.p.value = TRUE", *r.given(simulations="B")
        )
        return [call("fisher.test", "{0}", f"alternative = {side}", *sampled)]


class GivenProportions(TableKind):
    """Tests that `counts` follow `proportions`."""

    takes = {"data": TEXT, "counts": TEXT, "proportions": TEXT} | _OF_STATISTICS
    required = ("counts",)

    def compute(self, task: Task, data: str | None = None, **options: Any) -> ComputedTable:
        from glmlib.design.rows.sample import per_row

        table, texts = task.results.data(data), map(options.get, ("counts", "proportions"))
        given = (None if text is None else per_row(text, table, text) for text in texts)
        found = _by_statistic(options, glmlib.tables.given_proportions, *given)
        return ComputedTable(tests(found), "Tests of the given proportions.")

    def in_python(self, py: Python) -> list[str]:
        given = (py.column(option) for option in ("counts", "proportions") if option in py.options)
        return _by_statistic_in_python(py, "given_proportions", *given)

    def in_r(self, r: R) -> list[str]:
        given = r.expression("counts")
        if "proportions" in r.options:
            given += f", p = proportions({r.expression('proportions')})"
        calls = (f"with({r.data}, {test}({given}))" for test in ("chisq.test", "DescTools::GTest"))
        return _by_statistic_in_r(r, *calls)


class ThreeWay(TableKind):
    """The independence hierarchy of the three columns in `by`."""

    takes = {"data": TEXT, "by": WORDS.where(minItems=3, maxItems=3), "counts": TEXT}
    required = ("by",)

    def compute(
        self, task: Task, by: Sequence[str], data: str | None = None, counts: str | None = None
    ) -> ComputedTable:
        from glmlib.design.rows.sample import per_row
        from glmlib.language.columns import coded

        table = task.results.data(data)
        codes = np.array([coded(table, name)[0] for name in by])
        if (gaps := (codes < 0).any(axis=0)).any():
            rows = name_rows(table.index, gaps)
            raise DataError(f"a value is missing in {rows}; drop or fill it first")
        cube = np.zeros(codes.max(axis=1) + 1)
        np.add.at(cube, tuple(codes), 1 if counts is None else per_row(counts, table, counts))
        found = glmlib.tables.three_way(cube, (by[0], by[1], by[2]))
        return ComputedTable(found, "Log-linear models of the three-way table.")

    def in_python(self, py: Python) -> list[str]:
        by, (totals, cells) = literal(py.options["by"]), map(py.sources.fresh, ("counts", "cells"))
        amounts = (
            py.column("counts") if "counts" in py.options else f"pd.Series(1, {py.data}.index)"
        )
        every = f"pd.MultiIndex.from_product({totals}.index.levels)"
        return [
            f"{totals} = {amounts}.groupby([{py.data}[name] for name in {by}]).sum()",
            f"{cells} = {totals}.reindex({every}).fillna(0)",
            f"glmlib.tables.three_way({cells}.to_numpy().reshape({cells}.index.levshape), {by})",
        ]

    def in_r(self, r: R) -> list[str]:
        margins = ["1 + 2 + 3", "1:2 + 3", "1:3 + 2", "2:3 + 1"]
        margins += ["1:3 + 2:3", "1:2 + 2:3", "1:2 + 1:3", "1:2 + 1:3 + 2:3"]
        models = call("list", *(f"~ {terms}" for terms in margins))
        return [f"lapply({models}, MASS::loglm, {r.counts}, eps = 1e-8, iter = 200)"]
