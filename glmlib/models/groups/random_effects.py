"""What normal and generalised mixed models share: the predictor X beta + Z b, and its tables."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from glmlib.design.formulas.random import RandomTerm, read_bars
from glmlib.design.matrices import Dense, Rows
from glmlib.design.rows.scenario import NewRows, table_of
from glmlib.design.terms import Design
from glmlib.engine.groups.grouped import Block, Grouped
from glmlib.engine.linalg import inverse_root, spans
from glmlib.engine.newton import differentiate
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError, listing
from glmlib.foundation.arrays import Array
from glmlib.models.contract.designs import refuse_smooths, row_order
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.model import Model, TermsModel
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.troubles import Trouble
from glmlib.text.formatting import number


class RandomEffects(TermsModel):
    """A solution's nuisance has `lambda` and `effects`, as `Grouped` lays them out."""

    @property
    def traits(self) -> Traits:
        return super().traits.but(diagnostic_plots=("residuals", "qq", "spread", "random_effects"))

    def _take_random(self, design: Design) -> None:
        self.design, frame = refuse_smooths(design), design.frame
        self.random = [
            RandomTerm.build(bar, frame) for bar in read_bars(design.formula, frame.columns)
        ]
        shared: dict[str, list[RandomTerm]] = {}
        for term in self.random:
            shared.setdefault(term.name, []).append(term)
        #: The terms of each grouping, in the order in which they are eliminated.
        self._shared = sorted(shared.values(), key=lambda terms: -sum(t.size for t in terms))
        self.grouped = self.grouped_rows(slice(None))

    def grouped_rows(self, rows: Rows) -> Grouped:
        blocks = []
        for terms in self._shared:
            each = [term.change.T @ term.design.matrix.dense()[rows].T for term in terms]
            values = np.vstack(each) if len(each) > 1 else each[0]
            free = block_diag(*(np.tri(term.width) for term in terms)) > 0
            grouping = terms[0].grouping
            blocks.append(Block(grouping.codes[rows], len(grouping.levels), values, free))
        return Grouped(blocks)

    def refuse_a_row_a_group(self, rival: str) -> None:
        for term in self.random:
            if term.size >= len(self.y):
                raise ModelError(
                    f"{term.name} has {term.size:,} random effects for {len(self.y):,} rows, "
                    f"so they cannot be told from {rival}"
                )

    def _by_term(self, by_grouping: list[Array]) -> list[Array]:
        """From arrays with a row an effect, to those rows for each term in the data's own units."""
        found: dict[int, Array] = {}
        for terms, values in zip(self._shared, by_grouping, strict=True):
            parts = np.split(values, np.cumsum([term.width for term in terms]))
            found |= {id(t): t.change @ part for t, part in zip(terms, parts, strict=False)}
        return [found[id(term)] for term in self.random]

    def contains(self, smaller: Model) -> bool:
        order = row_order(self.index, smaller.index)

        def has(theirs: RandomTerm) -> bool:
            groups = pd.factorize(theirs.grouping.codes[order])[0]
            alike = [
                t for t in self.random if np.array_equal(pd.factorize(t.grouping.codes)[0], groups)
            ]
            own = [term.design.matrix.dense() for term in alike]
            effects = theirs.design.matrix.dense()[order].T
            # Correlated effects must be together in one term; a lone one may be in any.
            candidates = own if len(effects) > 1 or not own else [np.hstack(own)]
            return any(all(spans(Dense(z), effect) for effect in effects) for z in candidates)

        random = smaller.random if isinstance(smaller, RandomEffects) else []
        return all(map(has, random)) and super().contains(smaller)

    def _confounded(self) -> list[str]:
        """The random effects that the fixed terms could stand in for, group by group."""
        found = []
        for term in self.random:
            if len(term.grouping.levels) <= len(self.names):
                mixture = np.sqrt(term.grouping.codes + np.pi)
                for name, effect in zip(
                    term.design.names, term.design.matrix.dense().T, strict=True
                ):
                    if spans(self.design.matrix, mixture * effect, self.weights > 0):
                        found.append(f"{term.name} ({name})")
        return found

    def troubles(self, solution: Solution) -> list[Trouble]:
        if not (confounded := self._confounded()):
            return []
        words = (
            f"{listing(confounded)} is among the fixed terms too, so its variance cannot be "
            "estimated and the standard errors are arbitrary; make it either fixed or random"
        )
        return [Trouble("confounding", (words,))]

    def boundary_note(self, solution: Solution) -> str:
        table = self.variance_table(solution)
        zero = [f"{row.group} ({row.effect})" for row in table.itertuples() if row.variance == 0]
        if zero:
            return f"the variance of {listing(zero)} is estimated as zero"
        return "the random effects are perfectly correlated"

    def dependent_groups(self) -> dict[str, Array]:
        return {term.name: term.grouping.codes for term in self.random}

    @abstractmethod
    def sigma(self, solution: Solution) -> float | None:
        """The root of the dispersion, if the family has one."""

    def factors(self, solution: Solution) -> list[Array]:
        """The roots of each grouping's covariance."""
        return self.grouped.factors(np.array(solution.nuisance["lambda"]))

    def covariances(self, solution: Solution) -> list[Array]:
        """Each term's covariance matrix of effects."""
        return [root @ root.T for root in self._by_term(self.factors(solution))]

    def effects(self, solution: Solution) -> list[Array]:
        """Each term's conditional modes, with a row a level."""
        own = list(self.grouped.split(np.array(solution.nuisance["effects"])))
        return [values.T for values in self._by_term(own)]

    def random_effects(self, solution: Solution) -> dict[str, pd.DataFrame]:
        return self.by_group(self.effects(solution), square=False)

    def by_group(self, arrays: list[Array], square: bool) -> dict[str, pd.DataFrame]:
        tables: dict[str, pd.DataFrame] = {}
        for term, values in zip(self.random, arrays, strict=True):
            names = term.design.names
            table = pd.DataFrame(values, names if square else list(term.grouping.levels), names)
            if term.name in tables:  # Terms on one grouping, as in (x || g), are uncorrelated.
                table = pd.concat([tables[term.name], table], axis=1).fillna(0.0)
            tables[term.name] = table
        return tables

    def group_covariances(self, solution: Solution) -> dict[str, pd.DataFrame]:
        return self.by_group(self.covariances(solution), square=True)

    def _axes(self, score: Callable[[Array], Array], at: Array) -> Array:
        """A root of the estimates' covariance, from the slopes of their score."""
        bend = differentiate(score, at, 1e-4 * (np.abs(at) + 0.05))
        if (root := inverse_root(-(bend + bend.T) / 2, np.inf)) is None:
            raise self.cannot("give errors for its variances here")
        return root

    def variance_table(self, solution: Solution) -> pd.DataFrame:
        rows = []
        for group, table in self.group_covariances(solution).items():
            sd = np.sqrt(np.diag(table))
            for j, name in enumerate(table.index):
                linked = table.iloc[0, j] / (sd[0] * sd[j]) if j and sd[0] * sd[j] else np.nan
                rows.append((group, name, sd[j] ** 2, sd[j], linked))
        if (sigma := self.sigma(solution)) is not None:
            rows.append(("Residual", "", sigma**2, sigma, np.nan))
        return pd.DataFrame(rows, columns=["group", "effect", "variance", "sd", "correlation"])

    def measures(self, fit: Estimate) -> dict[str, float]:
        return {} if (sigma := self.sigma(fit.solution)) is None else {"sigma": sigma}

    def facts(self, fit: Estimate) -> list[str]:
        return [
            f"{row.group} {row.effect}".strip()
            + f": standard deviation {number(row.sd, digits=4)}"
            + ("" if np.isnan(row.correlation) else f", correlation {number(row.correlation, 3)}")
            for row in self.variance_table(fit.solution).itertuples()
        ]

    def n_params(self, solution: Solution) -> float:
        shapes = (self.sigma(solution) is not None) + self.traits.estimates_theta
        return self.rank(solution) + len(self.grouped.entries) + shapes

    def df_resid(self, solution: Solution) -> float:
        return self.n_obs - self.n_params(solution)

    def random_part(self, solution: Solution, new: NewRows | None = None) -> Array:
        """A group that was not in the data gets the average, zero."""
        if new is None:
            return self.grouped.z @ np.array(solution.nuisance["effects"])
        rows = table_of(new)
        total = np.zeros(len(rows))
        for term, effects in zip(self.random, self.effects(solution), strict=True):
            codes = term.codes_for(rows)
            z, offset = term.design.encode(rows)
            total += (codes >= 0) * np.vecdot(z.dense(), effects[codes])
            total[np.isnan(offset)] = np.nan  # That marks the rows that lack a value.
        return total

    def fitted_eta(self, solution: Solution) -> Array:
        return self.predictors(solution)[0].eta + self.random_part(solution)

    def new_predictors(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        """With every group's effects drawn afresh, `count` times."""
        draws = rng.normal(size=(count, self.grouped.size)).T
        effects = self.grouped.z @ self.grouped.scaled(self.factors(solution), draws)
        return self.predictors(solution)[0].eta + effects.T
