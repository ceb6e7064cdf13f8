"""The columns that a model's predictions depend on, each as a number or as a set of levels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from glmlib.design.rows.groups import is_nested
from glmlib.design.rows.scenario import Scenario
from glmlib.design.rows.variables import FactorVariable, columns_of
from glmlib.design.survival import strata_of
from glmlib.errors import DataError, ModelError, require
from glmlib.foundation.arrays import Array
from glmlib.language.columns import coded, conformed, from_series, read_column
from glmlib.language.grammar.syntax import Call
from glmlib.language.levels import level_name, positions
from glmlib.language.values import Dates, Factor, Value, as_numbers
from glmlib.models.contract.capabilities import AbsorbedFactors
from glmlib.models.contract.model import Model

#: For each column, a value or a list of them.
Settings: TypeAlias = Mapping[str, object] | None


@dataclass(frozen=True)
class Levels:
    column: str
    #: As a table shows them: the column's own values, or else the labels of the model's factor.
    shown: list[object]
    #: Each fitted row's level, or -1.
    codes: Array
    #: For each level, a value of the column that has it.
    examples: pd.Series
    baseline: int = 0

    @property
    def labels(self) -> list[str]:
        return list(map(level_name, self.shown))

    def values(self, levels: Array) -> ArrayLike:
        return self.examples.array.take(levels)


@dataclass(frozen=True)
class Number:
    column: str
    fitted: Value

    @property
    def numbers(self) -> Array:
        return np.asarray(as_numbers(self.fitted), dtype=float)

    @property
    def typical(self) -> Array:
        """A low, a middling and a high value that occur."""
        found = np.unique(np.nanquantile(self.numbers, [0.1, 0.5, 0.9], method="nearest"))
        return found if len(found) > 1 else np.nanquantile(self.numbers, [0, 1])

    def numbers_in(self, scenario: Scenario) -> Array:
        if self.column not in scenario.changed:
            return self.numbers[scenario.rows]
        given = conformed(from_series(scenario.data[self.column]), self.fitted, self.column)
        return np.asarray(as_numbers(given), dtype=float)

    def values(self, numbers: Array) -> ArrayLike:
        if isinstance(self.fitted, Dates):
            return replace(self.fitted, days=numbers).stamps()
        return numbers

    def numbers_of(self, numbers: Array) -> Array:
        """As the column would hold them, which for times is to the millisecond."""
        return np.asarray(as_numbers(from_series(pd.Series(self.values(numbers)))))


Input = Levels | Number


def offset_columns(model: Model) -> list[str]:
    return [name for name in columns_of(model.offsets) if name in model.design.frame.columns]


def strata_columns(model: Model) -> list[str]:
    names = strata_of(model.design.formula)
    return [column for name in names for column in model.design.frame.value(name)[0].columns]


def movable_columns(model: Model) -> list[str]:
    """Those whose effects the model can tell."""
    strata = strata_columns(model)
    return [column for column in model.columns if column not in strata]


def refuse_strata(model: Model, columns: Iterable[str]) -> None:
    for column in set(columns) & set(strata_columns(model)):
        raise ModelError(
            f"{column} defines the strata, each of which has a baseline of its own that is not "
            f"estimated, so it has no effect to give; use by={column!r} for effects within them"
        )


def in_factors(model: Model) -> set[str]:
    factors = (v for v in model.variables.values() if isinstance(v, FactorVariable))
    return {column for factor in factors for column in factor.expression.columns}


def as_fitted(model: Model) -> Scenario:
    """The rows that have any weight."""
    rows, data = np.flatnonzero(model.weights), model.design.sample.data.rename(columns=str)
    absorbed = model.absorbed_columns() if isinstance(model, AbsorbedFactors) else []
    columns = list(dict.fromkeys([*model.columns, *offset_columns(model), *absorbed]))
    return Scenario(rows, data[columns] if len(rows) == len(data) else data[columns].iloc[rows])


def input_of(model: Model, column: str) -> Input:
    """Levels for text, a 0/1 column, and a number that the model uses as a factor."""
    require("variable of the model", column, [*model.columns, *offset_columns(model)])
    own = [v for v in model.variables.values() if column in v.expression.columns]
    factors = [v for v in own if isinstance(v, FactorVariable) and len(v.expression.columns) == 1]
    if own and len(factors) == len(own):
        return _through_factors(model, column, factors)
    value = read_column(model.design.sample.data, column)
    is_coded = isinstance(value, Factor) and value.labelled and column not in in_factors(model)
    if (isinstance(value, np.ndarray | Dates) or is_coded) and not _names_levels(model, column):
        number = Number(column, value)
        seen = number.numbers[model.weights > 0]
        if not (seen.min() == 0 and seen.max() == 1 and np.isin(seen, (0, 1)).all()):
            return number
    return own_levels(model, column)


def _names_levels(model: Model, column: str) -> bool:
    """Whether each of its values has levels of its own, so that those between have none."""
    own = [v for v in model.variables.values() if column in v.expression.columns]
    tests = ("False", "True")
    factors = [v for v in own if isinstance(v, FactorVariable) and v.levels != tests]
    if isinstance(model, AbsorbedFactors) and column in model.absorbed_columns():
        return True
    return any(is_nested(v.codes, coded(model.design.sample.data, column)[0]) for v in factors)


def own_levels(model: Model, column: str) -> Levels:
    """The distinct values of any column of the data, in the rows that were fitted."""
    data = model.design.sample.data
    return _levels(model, column, coded(data, column)[0])[0]


def extremes_of(model: Model, column: str) -> Levels:
    """A number's least and greatest fitted values, as two levels."""
    if not isinstance(variable := input_of(model, column), Number):
        raise ModelError(f"{column} has levels, which are compared without `extremes`")
    x, seen = variable.numbers, variable.numbers[model.weights > 0]
    if not np.ptp(seen):
        raise ModelError(f"{column} has one value, so it has no extremes to compare")
    return _levels(model, column, np.select([x == seen.min(), x == seen.max()], [0, 1], -1))[0]


def _levels(model: Model, column: str, codes: Array) -> tuple[Levels, Array]:
    """With the position of a row at each level."""
    rows = np.flatnonzero((model.weights > 0) & (codes >= 0))
    firsts = np.full(codes.max() + 2, len(codes))  # The last is for the code -1.
    np.minimum.at(firsts, codes[rows], rows)
    is_used = firsts < len(codes)
    examples = model.design.sample.data.rename(columns=str)[column].iloc[firsts[is_used]]
    recoded = np.where(is_used, np.cumsum(is_used) - 1, -1)[codes]
    return Levels(column, examples.tolist(), recoded, examples), firsts[is_used]


def _through_factors(model: Model, column: str, factors: Sequence[FactorVariable]) -> Levels:
    finest = max(factors, key=lambda factor: len(factor.levels))
    codes = finest.codes
    for other in (factor for factor in factors if factor is not finest):
        codes = np.unique(codes * len(other.levels) + other.codes, return_inverse=True)[1]
    found, rows = _levels(model, column, codes)
    labels = [finest.levels[code] for code in finest.codes[rows]]
    base = -1 if finest.contrast.base is None else positions([str(finest.contrast.base)], labels)[0]
    found = replace(found, baseline=max(int(base), 0))
    is_relabelled = len(set(labels)) == len(labels) and labels != found.labels
    is_plain = all(factor.expression.text == column for factor in factors)
    if not is_plain and len(own_levels(model, column).shown) > len(labels):
        telling = [finest] if len(set(labels)) == len(labels) else factors
        merged = [", ".join(_label(factor, row) for factor in telling) for row in rows]
        return replace(found, shown=list(merged))
    is_test = set(labels) == {"False", "True"}
    return replace(found, shown=list(labels)) if is_relabelled and not is_test else found


def _label(factor: FactorVariable, row: int) -> str:
    level = factor.levels[factor.codes[row]]
    if factor.levels != ("False", "True"):
        return level
    return factor.label if level == "True" else f"not {factor.label}"


def subgroups(model: Model, by: Iterable[str]) -> tuple[Array, pd.DataFrame]:
    """Each fitted row's subgroup, or -1, and what each subgroup is."""
    ways = []
    for column in by:
        known = input_of(model, column) if column in model.columns else None
        ways.append(known if isinstance(known, Levels) else own_levels(model, column))
    codes = np.column_stack([np.where(model.weights > 0, 0, -1), *(way.codes for way in ways)])
    inside = (codes >= 0).all(axis=1)
    if not inside.any():
        raise DataError("no fitted row has a value of every `by` column")
    if not ways:
        return codes[:, 0], pd.DataFrame(index=range(1))
    cells, members = np.unique(codes[inside], axis=0, return_inverse=True)
    groups = np.full(len(codes), -1)
    groups[inside] = members.ravel()
    keys = {way.column: [way.shown[k] for k in cells[:, j]] for j, way in enumerate(ways, 1)}
    return groups, pd.DataFrame(keys)


def settings_of(model: Model, at: Settings) -> dict[str, list[object]]:
    found = {}
    for column, given in (at or {}).items():
        require("variable of the model", column, [*model.columns, *offset_columns(model)])
        values = list(given) if pd.api.types.is_list_like(given) else [given]  # type: ignore[call-overload]
        if not values or any(map(pd.isna, values)):
            raise ModelError(f"`at` needs a value of {column}, and no missing one")
        found[column] = values
    return found


def typical_row(model: Model, rows: pd.DataFrame) -> dict[str, object]:
    """The median of each number and the commonest of each level, offsets included."""
    factors = in_factors(model)
    return {
        name: rows[name].mode().iloc[0]
        if name in factors or rows[name].dtype.kind not in "fiuMm"
        else rows[name].median()
        for name in (*offset_columns(model), *model.columns)
    }


def response_name(model: Model) -> str:
    """What is counted or timed, in a cbind() of successes or a Surv()."""
    response = model.design.formula.response
    tree = model.design.frame.value(response)[0].tree if "(" in response else None
    if isinstance(tree, Call) and (
        tree.function == "Surv" or (tree.function == "cbind" and model.family)
    ):
        first = tree.arguments[0]
        named = first.name if tree.function == "cbind" else None
        return named or tree.operands[0].text.strip("`")
    return response.strip("`")


def columns_beside(model: Model, column: str) -> list[str]:
    """The other columns that can modify this one's effect: any in a curve, or in a term with it."""
    variables = model.variables
    terms = dict.fromkeys(coefficient.term for coefficient in model.coefficients)
    each = [columns_of(variables[name] for name in term) for term in terms]
    if model.design.formula.curve:
        each = [model.columns]
    shared = (other for columns in each if column in columns for other in columns)
    return [other for other in dict.fromkeys(shared) if other != column]


def places_holding(model: Model, column: str, beside: Iterable[str] = ()) -> list[int]:
    """The coefficients whose terms hold the column, with one of those `beside` it if any."""
    others = set(beside)
    each = (set(columns_of(model.variables[name] for name in c.term)) for c in model.coefficients)
    return [k for k, own in enumerate(each) if column in own and (own & others or not others)]
