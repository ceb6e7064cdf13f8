"""The rows that a model uses, with their weights, offset and clusters, settled before any model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from glmlib.design.matrices import Rows
from glmlib.design.rows.clusters import Clusters, cluster_codes
from glmlib.design.rows.data import PerRow, align
from glmlib.design.rows.variables import NumericVariable, announce_undefined, numbers
from glmlib.errors import DataError, listing, name_rows
from glmlib.foundation.arrays import Array
from glmlib.language.columns import column_names
from glmlib.language.expression import Expression, Outcome
from glmlib.language.functions.terms.smooths import Smooth
from glmlib.language.values import Logical, Value, take

#: For each cause that `Sample.left_out` counts, what completes "Three rows were left out".
CAUSES = {"missing": "for missing values", "subset": "by the subset"}


class Evaluated(NamedTuple):
    """An expression on all the rows. As in R, `poly` and the like learn from them all."""

    expression: Expression
    outcome: Outcome

    @classmethod
    def of(cls, given: PerRow, data: pd.DataFrame, role: str = "") -> Evaluated:
        """From an expression, or from one value for each row, which then go by `role`."""
        if not isinstance(given, str):
            given, data = role, pd.DataFrame({role: align(given, data.index, role)}, data.index)
        return cls.each([given], data)[given]

    @classmethod
    def each(cls, texts: Iterable[str], data: pd.DataFrame) -> dict[str, Evaluated]:
        columns = column_names(data.columns)  # Once, since it shows in the time of a small fit.
        expressions = ((text, Expression(text, columns, heeding=data)) for text in texts)
        return {text: cls(own, own.learn(data)) for text, own in expressions}

    def require_finite(self, index: pd.Index, among: Array | bool = True) -> None:
        if (faulty := self.outcome.undefined & among).any():
            raise DataError(f"{self.expression.text} is not finite in {name_rows(index, faulty)}")


@dataclass(frozen=True, eq=False)
class Sample:
    source: pd.DataFrame
    #: The positions of the rows used, and of those that lack a value.
    kept: Rows
    incomplete: Array
    #: How many rows each cause left out.
    left_out: Mapping[str, int]
    #: By their text: the formula's variables. By their option's name: weights and the like.
    variables: Mapping[str, Evaluated]
    per_row: Mapping[str, Evaluated]
    #: The options that came as an expression, and not as values.
    named: Mapping[str, str]
    #: Each row's code in each way of clustering.
    clusters: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        data: pd.DataFrame,
        variables: Iterable[str],
        offsets: Iterable[str],
        per_row: Mapping[str, PerRow],
        cluster: Clusters = None,
    ) -> Sample:
        """The rows that have a value for every variable, every offset and each of `per_row`."""
        given = {role: values for role, values in per_row.items() if values is not None}
        own = Evaluated.each(dict.fromkeys([*variables, *offsets]), data)
        beside = {r: Evaluated.of(values, data, r) for r, values in given.items() if r != "subset"}
        wanted = np.ones(len(data), dtype=bool)
        if "subset" in given:
            beside["subset"], wanted = _subset(given["subset"], data)
        for each in (*(own[text] for text in offsets), *beside.values()):
            each.require_finite(data.index, wanted)
        everything = [*own.values(), *beside.values()]
        incomplete = reduce(np.logical_or, (each.outcome.missing for each in everything)) & wanted
        used = ~incomplete & wanted
        if not used.any():
            gappy = [expression.text for expression, outcome in everything if outcome.missing.any()]
            cause = f"each lacks a value of {listing(gappy)}" if gappy else "the data are empty"
            raise DataError(f"no usable rows: {cause}")
        for expression, outcome in everything if incomplete.any() else ():
            outcome = outcome._replace(undefined=outcome.undefined & wanted)
            announce_undefined(expression, outcome, data.index, "as in R, such rows are dropped")
        left_out = {"missing": int(incomplete.sum()), "subset": int(np.count_nonzero(~wanted))}
        kept = slice(None) if used.all() else np.flatnonzero(used)
        named = {role: values for role, values in given.items() if isinstance(values, str)}
        sample = cls(data, kept, np.flatnonzero(incomplete), left_out, own, beside, named)
        if cluster is not None:
            sample = replace(sample, clusters=sample.clustered_by(cluster))
        check_weights(sample.weights, named.get("weights", "weights"), sample.index)
        return sample

    @cached_property
    def index(self) -> pd.Index:
        return self.source.index[self.kept]

    @cached_property
    def data(self) -> pd.DataFrame:
        return self.source.iloc[self.kept]

    @cached_property
    def weights(self) -> Array:
        return self.values_of("weights", 1.0)

    @cached_property
    def offset(self) -> NumericVariable | None:
        """The one that was given apart from the formula."""
        return self.numbers(self.per_row["offset"]) if "offset" in self.per_row else None

    def clustered_by(self, cluster: Clusters) -> dict[str, Array]:
        return cluster_codes(cluster, self.source, self.kept)

    def on_rows(self, evaluated: Evaluated) -> Value | Smooth:
        expression, (value, _, missing) = evaluated
        if (missing := missing[self.kept]).any():
            raise DataError(
                f"{expression.text} is missing in {name_rows(self.index, missing)}, which the "
                "model uses; models are compared on the same rows, so drop those rows and refit"
            )
        return value.rows(self.kept) if isinstance(value, Smooth) else take(value, self.kept)

    def numbers(self, evaluated: Evaluated) -> NumericVariable:
        found = numbers(evaluated.expression, self.on_rows(evaluated), self.index)
        if found.values.shape[1] != 1:
            raise DataError(f"{found.expression.text} must be one column")
        return found

    def values_of(self, option: str, default: float) -> Array:
        if option not in self.per_row:
            return np.full(len(self.index), default)
        return self.numbers(self.per_row[option]).values[:, 0]

    def left_out_in_words(self) -> dict[str, int]:
        return {CAUSES[cause]: count for cause, count in self.left_out.items() if count}

    def missing_counts(self) -> dict[str, int]:
        """The incomplete rows that lack each column, or in which each expression is undefined."""
        rows, counts = self.source.iloc[self.incomplete].rename(columns=str), dict[str, int]()
        for expression, outcome in (*self.variables.values(), *self.per_row.values()):
            lost = outcome.missing[self.incomplete]
            columns = (name for name in expression.columns if name in rows)
            gaps = {name: rows[name].isna().to_numpy() & lost for name in columns}
            unexplained = lost & ~np.any([np.zeros_like(lost), *gaps.values()], axis=0)
            for name, which in (*gaps.items(), (expression.text, unexplained)):
                counts[name] = max(counts.get(name, 0), int(which.sum()))
        return {name: count for name, count in counts.items() if count}


def _subset(given: PerRow, data: pd.DataFrame) -> tuple[Evaluated, Array]:
    """With the rows that it does not rule out. As in R, one where it is NA counts as missing."""
    columns = column_names(data.columns)
    if isinstance(given, str) and not (constant := Expression(given, columns)).columns:
        found = Evaluated(constant, Evaluated.of(_picked(given, len(data)), data, "subset").outcome)
    else:
        found = Evaluated.of(given, data, "subset")
    name, value = found.expression.text, found.outcome.value
    found.expression.refuse_doubt()
    if not isinstance(value, Logical) or value.truth.ndim > 1:
        cure = f", as {name} == 1 would be" if isinstance(given, str) else ""
        raise DataError(f"the subset must be true or false for each row{cure}")
    if len(data) and not (value.truth == 1).any():
        raise DataError(f"no usable rows: {name} holds in none")
    return found, value.truth != 0


def _picked(positions: str, count: int) -> Array:
    """By R's positions, such as 1:20 or -c(3, 7)."""
    places = Expression(f"(1:{count})[{positions}]", ()).numbers({})
    if len(np.unique(places)) < len(places):
        raise DataError(f"the subset {positions} picks a row twice; use weights for that")
    return np.isin(np.arange(1, count + 1), places)


def per_row(values: PerRow, data: pd.DataFrame, role: str) -> Array:
    """Weights or the like, on every row of some new data."""
    evaluated = Evaluated.of(values, data, role)
    evaluated.require_finite(data.index)
    return numbers(evaluated.expression, evaluated.outcome.value, data.index).values[:, 0]


def check_weights(weights: Array, name: str, index: pd.Index) -> Array:
    if (least := weights.min()) < 0:
        raise DataError(f"{name} is negative in {name_rows(index, weights < 0)}")
    if not (least or weights.any()):
        raise DataError(f"no usable rows: {name} is zero in every row")
    return weights
