"""Normal linear mixed models, y = X beta + Z b + e, by REML or maximum likelihood.

As in lme4 (Bates and others, 2015), b = Lambda u with u spherical. For a given Lambda, beta, u and
sigma have closed forms through a sparse factor of Lambda' Z' Z Lambda + I, so only Lambda is
searched for and nothing of size n by n is formed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import SuperLU, splu

from glmlib.arrays import Array
from glmlib.design.data import Data, PerRow, as_data
from glmlib.design.matrices import Dense
from glmlib.design.random import RandomTerm, read_bars
from glmlib.design.response import response_of
from glmlib.design.scenario import NewRows, table_of
from glmlib.design.terms import Design, build_design, formula_for
from glmlib.engine.linalg import find_basis, spans
from glmlib.engine.newton import Control, Point, minimise
from glmlib.engine.solution import Solution
from glmlib.errors import listing
from glmlib.families import Gaussian
from glmlib.formatting import number
from glmlib.language.columns import column_names
from glmlib.models.base import (
    Held,
    Model,
    Predictor,
    Rowwise,
    free_places,
    linear_predictor,
    row_order,
)
from glmlib.models.estimate import Estimate
from glmlib.models.glm import refuse_smooths
from glmlib.models.in_r import Given, RCall
from glmlib.models.troubles import Trouble


@dataclass(frozen=True)
class _State:
    """Everything at one value of Lambda, with beta in orthonormal coordinates."""

    criterion: float
    beta: Array
    root: Array
    sigma2: float
    effects: Array
    factor: SuperLU
    scaling: sparse.csc_array
    cross: Array


class _System:
    """The cross-products, formed once; each evaluation then costs no pass over the rows' X."""

    def __init__(self, model: Mixed, x: Array, y: Array) -> None:
        root_weight = np.sqrt(model.weights)
        self.model, self.z = model, sparse.diags_array(root_weight) @ model.z
        x, y = x * root_weight[:, None], y * root_weight
        # Least squares comes out first, so that a large mean costs the sums of squares no digits.
        self.least_squares = y @ x
        both = np.column_stack([x, y - x @ self.least_squares])
        self.ztz, self.zt_both, self.gram = self.z.T @ self.z, self.z.T @ both, both.T @ both

    def __call__(self, theta: Array) -> _State:
        model, p = self.model, len(self.gram) - 1
        blocks = zip(model.random, model.factors(theta), strict=True)
        scaling = sparse.block_diag(
            [sparse.kron(sparse.eye_array(len(t.levels)), block, "coo") for t, block in blocks],
            "csc",
        )
        inner = (scaling.T @ self.ztz @ scaling + sparse.eye_array(scaling.shape[0])).tocsc()
        factor = splu(inner, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        projected = scaling.T @ self.zt_both
        solved = factor.solve(projected)
        reduced = self.gram - projected.T @ solved
        root = np.linalg.inv(np.linalg.cholesky(reduced[:p, :p])).T
        beta = root @ (reduced[p, :p] @ root)
        df = model.n_obs - model.reml * p
        sigma2 = (reduced[p, p] - reduced[p, :p] @ beta) / df
        criterion = np.log(factor.U.diagonal()).sum() + df * (1 + np.log(2 * np.pi * sigma2))
        criterion -= 2 * model.reml * np.log(root.diagonal()).sum()
        effects = scaling @ (solved[:, p] - solved[:, :p] @ beta)
        beta = beta + self.least_squares
        return _State(criterion, beta, root, sigma2, effects, factor, scaling, solved[:, :p])

    def criterion(self, theta: Array) -> float:
        try:
            return self(theta).criterion
        except (np.linalg.LinAlgError, RuntimeError):
            return np.nan

    def point(self, theta: Array) -> Point:
        """The criterion with its slope and curvature by differences."""
        centre, steps = self.criterion(theta), 1e-3 * (np.abs(theta) + 0.05)
        shifts = np.diag(steps)
        up, down = (np.array([self.criterion(theta + way * s) for s in shifts]) for way in (1, -1))
        near, far = (
            np.array([self.criterion(theta + way * s / 2) for s in shifts]) for way in (1, -1)
        )
        bend = np.diag(up + down - 2 * centre)
        for i, j in zip(*np.tril_indices(len(theta), -1), strict=True):
            both = self.criterion(theta + shifts[i] + shifts[j])
            bend[i, j] = bend[j, i] = both - up[i] - up[j] + centre
        slope = (8 * (near - far) - (up - down)) / (6 * steps)
        values, vectors = np.linalg.eigh(np.nan_to_num(bend / np.outer(steps, steps)))
        # No step may be much longer than theta itself, even where the criterion is flat.
        floor = np.abs(slope @ vectors) / (1 + np.abs(theta).max())
        return Point(
            centre, -slope / 2, (vectors * np.maximum(np.abs(values), floor)) @ vectors.T / 2
        )


class Mixed(Model):
    has_random_terms = True

    def __init__(self, formula: str, data: Data, reml: bool = True, weights: PerRow = None) -> None:
        data, self.reml = as_data(data), reml
        parsed = formula_for(formula, data, {"weights": weights})
        bars = read_bars(parsed, column_names(data.columns))
        variables = [name for effects, group in bars for name in (*effects.variables, *group)]
        self._take(build_design(parsed, data, variables, weights=weights))

    def _take(self, design: Design) -> None:
        self.design, frame = refuse_smooths(design), design.frame
        self.weights, self.y = frame.weights(), response_of(design, Gaussian()).y
        bars = read_bars(design.formula, frame.columns)
        self.random = [RandomTerm.build(bar, frame) for bar in bars]
        self.z = self._z([(term.codes, term.design.matrix.dense()) for term in self.random])

    @property
    def title(self) -> str:
        return f"linear mixed model by {'REML' if self.reml else 'maximum likelihood'}"

    def _z(self, rows: list[tuple[Array, Array]]) -> sparse.csr_array:
        blocks = []
        for term, (codes, values) in zip(self.random, rows, strict=True):
            n, width = values.shape
            columns = np.maximum(codes, 0)[:, None] * width + np.arange(width)
            entries = (values @ term.change) * (codes >= 0)[:, None]
            layout = entries.ravel(), columns.ravel(), np.arange(n + 1) * width
            blocks.append(sparse.csr_array(layout, (n, len(term.levels) * width)))
        return sparse.hstack(blocks, "csr")

    def factors(self, theta: Array) -> list[Array]:
        """Each term's lower-triangular block of Lambda."""
        blocks, entries = [], iter(theta)
        for term in self.random:
            blocks.append(np.zeros((term.width, term.width)))
            for place in zip(*np.tril_indices(term.width), strict=True):
                blocks[-1][place] = next(entries)
        return blocks

    def for_selection(self) -> Self:
        # Restricted likelihoods of different fixed effects describe different data.
        return self.changed(reml=False) if self.reml else self

    def contains(self, smaller: Model) -> bool:
        order = row_order(self.index, smaller.index)

        def has(theirs: RandomTerm) -> bool:
            groups = pd.factorize(theirs.codes[order])[0]
            alike = [t for t in self.random if np.array_equal(pd.factorize(t.codes)[0], groups)]
            own = [term.design.matrix.dense() for term in alike]
            effects = theirs.design.matrix.dense()[order].T
            # Correlated effects must be together in one term; a lone one may be in any.
            candidates = own if len(effects) > 1 or not own else [np.hstack(own)]
            return any(all(spans(Dense(z), effect) for effect in effects) for z in candidates)

        random = smaller.random if isinstance(smaller, Mixed) else []
        return all(map(has, random)) and super().contains(smaller)

    def _confounded(self) -> list[str]:
        """The random effects that the fixed terms could stand in for, group by group."""
        found = []
        for term in self.random:
            if len(term.levels) <= len(self.names):
                mixture = np.sqrt(term.codes + np.pi)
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

    def boundary_note(self, fit: Estimate) -> str:
        table = self.variance_table(fit.solution)
        zero = [f"{row.group} ({row.effect})" for row in table.itertuples() if row.variance == 0]
        if zero:
            return f"the variance of {listing(zero)} is estimated as zero"
        return "the random effects are perfectly correlated"

    def dependent_groups(self) -> dict[str, Array]:
        return {term.name: term.codes for term in self.random}

    def sigma(self, solution: Solution) -> float:
        return float(np.sqrt(solution.nuisance["sigma2"]))

    def measures(self, fit: Estimate) -> dict[str, float]:
        return {"sigma": self.sigma(fit.solution)}

    def facts(self, fit: Estimate) -> list[str]:
        return [
            f"{row.group} {row.effect}".strip()
            + f": standard deviation {number(row.sd, digits=4)}"
            + ("" if np.isnan(row.correlation) else f", correlation {number(row.correlation, 3)}")
            for row in self.variance_table(fit.solution).itertuples()
        ]

    def by_group(self, arrays: list[Array], square: bool) -> dict[str, pd.DataFrame]:
        tables: dict[str, pd.DataFrame] = {}
        for term, values in zip(self.random, arrays, strict=True):
            names = term.design.names
            table = pd.DataFrame(values, names if square else list(term.levels), names)
            if term.name in tables:  # Terms on one grouping, as in (x || g), are uncorrelated.
                table = pd.concat([tables[term.name], table], axis=1).fillna(0.0)
            tables[term.name] = table
        return tables

    def variance_table(self, solution: Solution) -> pd.DataFrame:
        rows, sigma = [], self.sigma(solution)
        for group, table in self.by_group(self.covariances(solution), square=True).items():
            sd = np.sqrt(np.diag(table))
            for j, name in enumerate(table.index):
                linked = table.iloc[0, j] / (sd[0] * sd[j]) if j and sd[0] * sd[j] else np.nan
                rows.append((group, name, sd[j] ** 2, sd[j], linked))
        rows.append(("Residual", "", sigma**2, sigma, np.nan))
        return pd.DataFrame(rows, columns=["group", "effect", "variance", "sd", "correlation"])

    def in_r(self, solution: Solution, given: Given) -> RCall:
        arguments = given.passed("weights") | ({} if self.reml else {"REML": "FALSE"})
        return RCall("lme4::lmer", given.formula, arguments, ("lme4",))

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        free, params = free_places(len(self.names), held)
        matrix = self.design.matrix.columns(free)
        basis = find_basis(matrix, self.weights)
        y = self.y - self.design.offset() - self.design.matrix.dot(params)
        system = _System(self, matrix.dot(basis.change), y)
        diagonal = np.concatenate([np.eye(t.width)[np.tril_indices(t.width)] for t in self.random])
        with np.errstate(all="ignore"):
            first = min((size * diagonal for size in (0.3, 1, 3, 10)), key=system.criterion)
            # The signs in Lambda are free, so a variance of zero is an ordinary interior minimum.
            best = minimise(system.point, first, Control(100.0 * self.n_obs, tolerance=1e-14))
            theta = np.where(np.abs(best.params) < 1e-4, 0, best.params)
            state = system(theta)
        constant = -np.log(self.weights[self.weights > 0]).sum()
        constant -= 2 * self.reml * np.linalg.slogdet(basis.change[basis.kept])[1]
        solution = Solution(
            basis.change @ state.beta,
            basis.change @ state.root * np.sqrt(state.sigma2),
            float(state.criterion + constant),
            best.iterations,
            best.converged,
            basis.aliased,
            basis.null_space if basis.aliased else None,
            boundary=int(np.count_nonzero(theta[diagonal > 0] == 0)),
            nuisance={
                "theta": theta.tolist(),
                "sigma2": float(state.sigma2),
                "effects": state.effects.tolist(),
            },
        )
        return solution.embedded(free, params)

    def n_params(self, solution: Solution) -> float:
        return self.rank(solution) + len(solution.nuisance["theta"]) + 1

    def df_resid(self, solution: Solution) -> float:
        return self.n_obs - self.n_params(solution)

    def covariances(self, solution: Solution) -> list[Array]:
        """Each term's covariance matrix of effects."""
        pairs = zip(self.random, self.factors(solution.nuisance["theta"]), strict=True)
        roots = [term.change @ block for term, block in pairs]
        return [solution.nuisance["sigma2"] * root @ root.T for root in roots]

    def effects(self, solution: Solution) -> list[Array]:
        """Each term's predicted effects, with a row a level."""
        ends = np.cumsum([len(term.levels) * term.width for term in self.random])
        pieces = zip(
            self.random, np.split(np.array(solution.nuisance["effects"]), ends), strict=False
        )
        return [piece.reshape(-1, term.width) @ term.change.T for term, piece in pieces]

    def predictor(
        self, solution: Solution, new: NewRows | None = None, random: bool = True
    ) -> Predictor:
        """With each group's predicted effect; a group not in the data gets the average, zero."""
        if new is None:
            at = linear_predictor(solution, self.design.matrix, self.design.offset(), False)
        else:
            at = linear_predictor(solution, *self.design.encode(new), True)
        if not random:
            return at
        z = self.z
        if new is not None:
            new = table_of(new)
            z = self._z([(t.codes_for(new), t.design.encode(new)[0].dense()) for t in self.random])
        return replace(at, eta=at.eta + z @ np.array(solution.nuisance["effects"]))

    def rowwise(self, solution: Solution) -> Rowwise:
        eta, precision = self.predictor(solution).eta, self.weights / solution.nuisance["sigma2"]
        gap = self.y - eta
        scaled = gap * np.sqrt(precision)
        return Rowwise(self.y, eta, eta, scaled, scaled, gap, gap * precision, precision)

    def leverage(self, solution: Solution) -> Array:
        """The diagonal of d fitted / d y, random effects included."""
        x = self.design.matrix.dot(find_basis(self.design.matrix, self.weights).change)
        system = _System(self, x, self.y)
        state = system(np.array(solution.nuisance["theta"]))
        z = (system.z @ state.scaling).tocsr()
        fixed = (x * np.sqrt(self.weights)[:, None] - z @ state.cross) @ state.root
        leverage = (fixed * fixed).sum(axis=1)
        # Effects that no row links cannot interact, so one solve serves a column from each cluster.
        cluster = csgraph.connected_components(abs(z).T @ abs(z))[1]
        order = np.argsort(cluster, kind="stable")
        turn = np.empty_like(order)
        turn[order] = np.arange(len(order)) - np.searchsorted(cluster[order], cluster[order])
        for step in range(turn.max() + 1):
            probe = (turn == step).astype(float)
            leverage += (z @ probe) * (z @ state.factor.solve(probe))
        return leverage

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        pairs = zip(self.random, self.factors(solution.nuisance["theta"]), strict=True)
        draws = [rng.normal(size=(count, len(t.levels), t.width)) @ block.T for t, block in pairs]
        effects = np.hstack([draw.reshape(count, -1) for draw in draws])
        noise = rng.normal(size=(count, len(self.y))) / np.sqrt(
            np.where(self.weights > 0, self.weights, 1)
        )
        spread = np.sqrt(solution.nuisance["sigma2"])
        return self.predictor(solution, random=False).eta + spread * (
            (self.z @ effects.T).T + noise
        )

    def probability_range(self, solution: Solution) -> tuple[Array, Array]:
        below = Gaussian().cdf(self.rowwise(solution).pearson, np.zeros(1), np.ones(1), 1.0)
        return below, below
