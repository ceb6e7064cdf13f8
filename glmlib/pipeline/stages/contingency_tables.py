"""The tables that an analysis file can ask of a contingency table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from glmlib import tables
from glmlib.design.rows.sample import per_row
from glmlib.errors import DataError, name_rows
from glmlib.language.columns import coded
from glmlib.pipeline.stages.model_tables import ComputedTable, Task, measures, tests

_STATISTICS = {
    "pearson": "Pearson X²",
    "g2": "Likelihood ratio G²",
    "cressie_read": "Cressie–Read",
    "freeman_tukey": "Freeman–Tukey",
    "kullback": "Kullback",
    "neyman": "Neyman",
}
_USUAL = ("pearson", "g2")


def _statistic_name(statistic: str | float) -> str:
    return _STATISTICS.get(statistic, f"Power {statistic}")  # type: ignore[arg-type]


def _two_by_two(counts: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
    kinds = {
        "Risk difference": tables.risk_difference,
        "Relative risk": tables.relative_risk,
        "Odds ratio": tables.odds_ratio,
    }
    found = {name: measure(counts, level) for name, measure in kinds.items()}
    return measures(found, "measure").drop(columns="se")


def _association(counts: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
    kinds: dict[str, Any] = {
        "Gamma": tables.gamma,
        "Tau-b": tables.tau_b,
        "Somers' d": tables.somers_d,
        "Concentration": tables.concentration,
        "Uncertainty": tables.uncertainty,
    }
    return measures({name: measure(counts, level) for name, measure in kinds.items()}, "measure")


def _independence(
    counts: pd.DataFrame, statistics: Sequence[str | float] = _USUAL, trend: bool = False
) -> pd.DataFrame:
    found = {
        _statistic_name(statistic): tables.independence(counts, statistic)
        for statistic in statistics
    }
    return tests(found | ({"Linear trend M²": tables.linear_trend(counts)} if trend else {}))


def _exact(counts: pd.DataFrame, alternative: str = "two-sided", **options: Any) -> pd.DataFrame:
    found = asdict(tables.exact_test(counts, alternative, **options))
    return pd.DataFrame([found], pd.Index([alternative], name="alternative"))[
        ["probability", "p_value", "mid_p"]
    ]


def _of_table(
    compute: Callable[..., pd.DataFrame], caption: str, cells: bool = False
) -> Callable[..., ComputedTable]:
    """`cells` marks a result laid out like the table itself, whose headers are the data's."""

    def kind(
        task: Task,
        rows: str,
        columns: str,
        data: str | None = None,
        counts: str | None = None,
        **options: Any,
    ) -> ComputedTable:
        crossed = tables.crosstab(task.results.data(data), rows, columns, counts)
        table = compute(
            crossed, **options, **({"seed": task.seed} if "simulations" in options else {})
        )
        table.attrs |= {"cells": True} if cells else {"level": options.get("level", 0.95)}
        return ComputedTable(
            table,
            caption.format(
                rows=rows,
                columns=columns,
                first=crossed.columns[0],
                groups=" against ".join(crossed.index),
            ),
        )

    return kind


def given_proportions(
    task: Task,
    counts: str,
    data: str | None = None,
    proportions: str | None = None,
    statistics: Sequence[str | float] = _USUAL,
) -> ComputedTable:
    table = task.results.data(data)
    seen = per_row(counts, table, counts)
    shares = None if proportions is None else per_row(proportions, table, proportions)
    found = {
        _statistic_name(statistic): tables.given_proportions(seen, shares, statistic)
        for statistic in statistics
    }
    return ComputedTable(tests(found), "Tests of the given proportions.")


def three_way(
    task: Task, by: Sequence[str], data: str | None = None, counts: str | None = None
) -> ComputedTable:
    table = task.results.data(data)
    codes = np.array([coded(table, name)[0] for name in by])
    if (gaps := (codes < 0).any(axis=0)).any():
        raise DataError(
            f"a value is missing in {name_rows(table.index, gaps)}; drop or fill it first"
        )
    cube = np.zeros(codes.max(axis=1) + 1)
    np.add.at(cube, tuple(codes), 1 if counts is None else per_row(counts, table, counts))
    return ComputedTable(
        tables.three_way(cube, (by[0], by[1], by[2])), "Log-linear models of the three-way table."
    )


KINDS: dict[str, Callable[..., ComputedTable]] = {
    "crosstab": _of_table(pd.DataFrame.copy, "Counts by {rows} and {columns}.", cells=True),
    "expected": _of_table(tables.expected, "Counts expected under independence.", cells=True),
    "adjusted_residuals": _of_table(
        tables.residuals, "Adjusted residuals from independence.", cells=True
    ),
    "risks": _of_table(tables.risks, "The share in “{first}”, with Wilson intervals."),
    "two_by_two": _of_table(_two_by_two, "{groups}, for “{first}”, with Wald intervals."),
    "local_odds_ratios": _of_table(
        tables.local_odds_ratios, "Local odds ratios; standard errors are of their logarithms."
    ),
    "reference_odds_ratios": _of_table(
        tables.reference_odds_ratios,
        "Odds ratios against the last row and column; standard errors are of their logarithms.",
    ),
    "association": _of_table(
        _association, "Measures of association. The last three take {columns} as the response."
    ),
    "independence": _of_table(_independence, "Tests of independence of {rows} and {columns}."),
    "partition": _of_table(tables.partition, "G² split into independent parts."),
    "exact_test": _of_table(_exact, "Fisher's exact test."),
    "given_proportions": given_proportions,
    "three_way": three_way,
}
