"""Laying out a model matrix from terms, with R's coding of factors and order of columns."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from glmlib.design.coefficients import Coefficient, Component, standalone
from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import Formula, read_terms, term_name
from glmlib.design.matrices import Coded, Dense, Indicators, Matrix, check_dense_size, side_by_side
from glmlib.design.rows.data import as_data
from glmlib.design.rows.frame import Frame
from glmlib.design.rows.sample import Sample
from glmlib.design.rows.scenario import NewRows, Scenario, table_of
from glmlib.design.rows.variables import FactorVariable, NumericVariable, Variable, is_random
from glmlib.errors import DataError, ModelError, listing
from glmlib.foundation import limits
from glmlib.foundation.arrays import Array

_SMALL = 200_000  # Below this many cells a plain array is faster than coded factors.


@dataclass(frozen=True)
class _Block:
    """One term's columns. `codings` has a level-by-column matrix for each of its factors."""

    term: Term
    codings: Mapping[str, Array]
    coefficients: list[Coefficient]


class Design:
    """A formula's right-hand side on the rows of a frame."""

    has_intercept_column = True
    #: Whether an offset that was given apart from the formula belongs to this predictor.
    has_given_offset = True

    def __init__(self, formula: Formula, frame: Frame) -> None:
        self.formula, self.frame = formula, frame

    @property
    def sample(self) -> Sample:
        return self.frame.sample

    @property
    def index(self) -> pd.Index:
        return self.sample.index

    def with_terms(self, terms: Sequence[Term]) -> Design:
        return type(self)(replace(self.formula, terms=tuple(terms)), self.frame)

    @property
    def implied_terms(self) -> list[Term]:
        """Those that the model has with no columns of their own."""
        return [(name,) for name in self.formula.specials]

    @cached_property
    def _blocks(self) -> list[_Block]:
        terms, intercept = self.formula.terms, self.formula.intercept
        blocks = [_Block((), {}, [Coefficient(role="intercept")])]
        blocks = blocks if intercept and self.has_intercept_column else []
        spans_constant, width = intercept, len(blocks)
        earlier = dict.fromkeys(map(frozenset, self.implied_terms))
        for term in terms:
            full = {}
            for name in term:
                if isinstance(self.frame[name], FactorVariable):
                    # Contrasts suffice when an earlier term already holds the rest of this one.
                    rest = frozenset(term) - {name}
                    covered = not rest or rest in earlier or any(map(rest.issubset, earlier))
                    full[name] = not (covered and spans_constant)
                    spans_constant = True
            earlier[frozenset(term)] = None
            width += self._checked_width(term, full, width)
            blocks.append(self._lay_out(term, full))
        return blocks

    def _checked_width(self, term: Term, full: Mapping[str, bool], so_far: int) -> int:
        width = math.prod(
            v.width(full[name]) if isinstance(v, FactorVariable) else v.values.shape[1]
            for name, v in ((name, self.frame[name]) for name in term)
        )
        if so_far + width > limits.COEFFICIENTS:
            raise ModelError(
                f"{term_name(term)} needs {width:,} coefficients, taking the model past the limit "
                f"of {limits.COEFFICIENTS:,}; if it identifies rows, leave it out, or make it a "
                f"random effect with glmlib.mixed, or absorb it, as in y ~ x | {term_name(term)}"
            )
        return width

    def _lay_out(self, term: Term, full: Mapping[str, bool]) -> _Block:
        codings, parts = {}, []
        for name in term:
            variable = self.frame[name]
            if isinstance(variable, FactorVariable):
                codings[name], components = variable.coding(full[name])
            else:
                components = variable.components()
            parts.append(components)
        # The first variable varies fastest.
        picks = itertools.product(*parts[::-1])
        return _Block(term, codings, [Coefficient(pick[::-1]) for pick in picks])

    @cached_property
    def coefficients(self) -> list[Coefficient]:
        return [coefficient for block in self._blocks for coefficient in block.coefficients]

    @cached_property
    def names(self) -> list[str]:
        return [coefficient.name for coefficient in self.coefficients]

    def columns_of(self, term: Term) -> Array:
        owners = [block.term for block in self._blocks for _ in block.coefficients]
        return np.flatnonzero([owner == term for owner in owners])

    @property
    def offsets(self) -> list[NumericVariable]:
        """Any that was given apart, and then the formula's."""
        given = self.sample.offset if self.has_given_offset else None
        return [*filter(None, [given]), *map(self.frame.offset, self.formula.offsets)]

    def offset(self, new: pd.DataFrame | Scenario | None = None) -> Array:
        parts = self.offsets
        if new is None:
            return sum((part.values[:, 0] for part in parts), np.zeros(len(self.index)))
        total = np.zeros(len(table_of(new)))
        for part in parts:
            is_numbers = part is self.sample.offset and "offset" not in self.sample.named
            if isinstance(new, Scenario) and (
                is_numbers or not new.touches(part.expression.columns)
            ):
                total += new.untouched(part.values[:, 0], self.sample.weights)
            elif is_numbers:
                raise DataError(
                    "the offset was given as numbers, so it is unknown for new rows; "
                    "write it in the formula as offset(...)"
                )
            else:
                total += part.on(table_of(new)).values[:, 0]
        return total

    @property
    def columns_in_days(self) -> list[str]:
        """The dates and times that enter as numbers."""
        variables = (self.frame[name] for name in self.formula.variables)
        expressions = [v.expression for v in variables if isinstance(v, NumericVariable)]
        return list(dict.fromkeys(name for e in expressions for name in e.columns_in_days))

    @cached_property
    def matrix(self) -> Matrix:
        return self._assemble({name: self.frame[name] for name in self.formula.variables})

    def encode(self, new: NewRows) -> tuple[Matrix, Array]:
        """The matrix and offset for new rows. The offset is NaN where a value is missing."""
        new = new if isinstance(new, Scenario) else as_data(new)
        variables = {name: _at(self.frame[name], new) for name in self.formula.variables}
        offset = self.offset(new)
        for variable in variables.values():
            offset[variable.missing] = np.nan
        return self._assemble(variables, len(offset)), offset

    def _assemble(self, variables: Mapping[str, Variable], n: int | None = None) -> Matrix:
        n, width = len(self.index) if n is None else n, len(self.names)
        coded = sum(len(block.coefficients) for block in self._blocks if block.codings)
        if n * width > _SMALL and coded > 3 * sum(bool(block.codings) for block in self._blocks):
            return self._coded(variables, n)
        check_dense_size(n, width)
        parts = (_dense_block(block, variables, n).T for block in self._blocks)
        columns = [column for part in parts for column in part]
        return side_by_side(columns) if columns else Dense(np.empty((n, 0)))

    def _coded(self, variables: Mapping[str, Variable], n: int) -> Coded:
        from scipy import sparse

        numeric, factors, maps = list[Array](), list[Indicators](), []
        numeric_places, factor_places = list[int](), list[int]()
        start = 0
        for block in self._blocks:
            places = range(start, start + len(block.coefficients))
            start += len(places)
            indicators = _indicators(block, variables)
            if indicators is None:
                numeric.extend(_dense_block(block, variables, n).T)
                numeric_places.extend(places)
            else:
                factors.append(indicators)
                codings = map(sparse.csr_array, block.codings.values())
                maps.append(reduce(lambda first, later: sparse.kron(later, first), codings))
                factor_places.extend(places)
        contrasts = sparse.block_diag([sparse.eye_array(len(numeric)), *maps], format="csc")
        order = np.argsort([*numeric_places, *factor_places])
        columns = side_by_side(numeric) if numeric else Dense(np.empty((n, 0)))
        return Coded(columns, factors, contrasts[:, order])


class Slopes(Design):
    """For a model whose level lies in a baseline hazard or in absorbed factors."""

    has_intercept_column = False

    def __init__(self, formula: Formula, frame: Frame) -> None:
        super().__init__(replace(formula, intercept=True), frame)

    @property
    def implied_terms(self) -> list[Term]:
        absorbed = read_terms(self.formula.second_part or "1", self.frame.columns).terms
        return [*super().implied_terms, *absorbed]


def _at(variable: Variable, new: pd.DataFrame | Scenario) -> Variable:
    if not isinstance(new, Scenario):
        return variable.on(new)
    columns = variable.expression.columns
    if new.is_grid and is_random(variable) and not new.changed.issuperset(columns):
        return replace(variable, values=0 * variable.values[new.rows])  # The average group's.
    return variable.on(new.data) if new.touches(columns) else variable.rows(new.rows)


def _dense_block(block: _Block, variables: Mapping[str, Variable], n: int) -> Array:
    product = None
    for name in block.term:
        variable = variables[name]
        part = (
            variable.values
            if isinstance(variable, NumericVariable)
            else block.codings[name][variable.codes]
        )
        if product is not None:
            width = part.shape[1] * product.shape[1]
            part = (part[:, :, None] * product[:, None, :]).reshape(n, width)
        product = part
    return np.broadcast_to(1.0, (n, 1)) if product is None else product


def _indicators(block: _Block, variables: Mapping[str, Variable]) -> Indicators | None:
    """A term as one factor of its level combinations, where it can be."""
    parts = [variables[name] for name in block.term]
    numbers = [part.values for part in parts if isinstance(part, NumericVariable)]
    factors = [part for part in parts if isinstance(part, FactorVariable)]
    if not factors or any(values.shape[1] > 1 for values in numbers):
        return None
    codes, levels = factors[0].codes, len(factors[0].levels)
    for factor in factors[1:]:
        codes, levels = codes + levels * factor.codes, levels * len(factor.levels)
    return Indicators(codes, levels, reduce(np.multiply, numbers)[:, 0] if numbers else None)


class ArrayDesign(Design):
    """A ready-made matrix. Each column is a term, and a constant one is the intercept."""

    def __init__(self, values: Array, names: list[str], index: pd.Index, is_named: bool) -> None:
        self.matrix, self.names, self._index = Dense(values), names, index
        self._is_named = is_named

    @property
    def index(self) -> pd.Index:
        return self._index

    @cached_property
    def coefficients(self) -> list[Coefficient]:
        return [
            standalone("constant", name)
            if j in self._constant
            else Coefficient((Component(name, name),))
            for j, name in enumerate(self.names)
        ]

    @cached_property
    def _constant(self) -> list[int]:
        x = self.matrix.dense()
        candidates = np.flatnonzero((x[:100] == x[0]).all(axis=0) & (x[0] != 0))
        return [int(j) for j in candidates if (x[:, j] == x[0, j]).all()][:1]

    @cached_property
    def formula(self) -> Formula:  # type: ignore[override]
        terms = tuple((name,) for j, name in enumerate(self.names) if j not in self._constant)
        return Formula("y", terms, intercept=bool(self._constant))

    @cached_property
    def frame(self) -> Frame:  # type: ignore[override]
        data = pd.DataFrame(self.matrix.dense(), self._index, self.names, copy=False)
        return Frame(Sample.of(data, [], [], {"weights": np.ones(len(data))}))

    @property
    def columns_in_days(self) -> list[str]:
        return []

    def columns_of(self, term: Term) -> Array:
        return np.array([self.names.index(term[0])] if term else self._constant, dtype=int)

    def with_terms(self, terms: Sequence[Term]) -> ArrayDesign:
        keep = sorted([*self._constant, *(self.names.index(name) for (name,) in terms)])
        names = [self.names[j] for j in keep]
        return ArrayDesign(self.matrix.dense()[:, keep], names, self._index, self._is_named)

    def encode(self, new: NewRows) -> tuple[Matrix, Array]:
        if isinstance(new, Scenario):
            values = self.matrix.dense()[new.rows]
            for name in new.changed:
                values[:, self.names.index(name)] = new.data[name]
            return Dense(values), np.zeros(len(values))
        if isinstance(new, Mapping) or hasattr(new, "columns"):
            new = as_data(new).rename(columns=str)
            if not (absent := [name for name in self.names if name not in new.columns]):
                new = new[self.names]
            elif self._is_named and not all(map(str.isdigit, new.columns)):
                raise DataError(f"the new rows lack the column {listing(map(repr, absent))}")
        values = np.atleast_2d(np.asarray(new, dtype=float))
        if values.shape[1] != len(self.names):
            raise DataError(f"new has {values.shape[1]} columns, the model {len(self.names)}")
        return Dense(values), np.zeros(len(values))
