"""The likelihood of a generalised mixed model, with the effects integrated out round their modes.

Its derivatives are exact. The modes move with the parameters, and the determinant with the modes;
one more solve, the adjoint, accounts for that in every parameter at once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from glmlib.engine.groups.elimination import Elimination
from glmlib.engine.groups.grouped import Grouped, bounded
from glmlib.engine.line_search import HALVINGS, backtrack
from glmlib.engine.secants import Slope
from glmlib.families import Family, Local
from glmlib.foundation.arrays import Array
from glmlib.links import Link

_STEP = 1e-4


@dataclass(frozen=True)
class Conditional:
    """The response's distribution, given its predictor."""

    y: Array
    weights: Array
    trials: Array
    family: Family
    link: Link
    dispersion: float = 1.0

    def local(self, eta: Array, observed: bool) -> Local:
        weights = self.weights / self.dispersion
        return Local(
            *(weights * part for part in self.family.local(self.y, eta, self.link, observed))
        )

    @cached_property
    def constant(self) -> float:
        """Minus twice the log-likelihood, less the deviance."""
        if self.family.bounds == (0, 1) and np.isin(self.y, (0, 1)).all():
            return 0.0
        saturated = self.family.log_density(self.y, self.y, self.trials, self.dispersion)
        return -2 * float((self.weights / self.trials) @ saturated)

    @property
    def is_natural(self) -> bool:
        return self.link.name == self.family.natural_link

    @property
    def takes_observed(self) -> bool:
        """For the determinant. lme4 takes the expected weights, and is followed where it can be."""
        return self.is_natural or (self.family.name, self.link.name) == ("gamma", "log")

    def weight_slope(self, eta: Array, weight: Array) -> Array:
        """Of the determinant's weights, in eta."""
        if self.is_natural:
            return weight * self.family.variance_slope(self.link.inverse(eta))
        step = 1e-5 * (np.abs(eta) + 1e-3 * np.abs(eta).mean() + 1e-12)
        up, down = (self.local(eta + way * step, self.takes_observed).weight for way in (1, -1))
        return (up - down) / (2 * step)


@dataclass(frozen=True)
class Modes:
    factors: list[Array]
    spherical: Array
    eta: Array
    local: Local
    #: Of the true curvature, and the last step, which the weights have not followed.
    factor: Elimination
    step: Array
    #: The weights in the determinant, their Z' W Z, and the factor of its A.
    weight: Array
    products: list[Array]
    determinant: Elimination


class _Integral(NamedTuple):
    """Minus twice its logarithm, but for log |A|; and derivatives, with the modes and A held."""

    value: float
    #: In each row's predictor, and in Lambda; both times -1/2, as scores are.
    score: Array
    by_factors: list[Array]
    #: Likewise in the modes, and what each row's share of log |A| counts for.
    by_modes: Array | float = 0.0
    shares: Array | None = None


class Laplace:
    """The parameters are beta, theta in `unit`s, and the logarithm of any shape."""

    def __init__(
        self,
        grouped: Grouped,
        x: Array,
        offset: Array,
        given: Callable[[Array], Conditional],
        unit: float,
    ) -> None:
        self.grouped, self.x, self.offset, self.given, self.unit = grouped, x, offset, given, unit
        self.cuts = np.cumsum([x.shape[1], len(grouped.entries)])
        #: The last modes, from which the next are sought.
        self.spherical = np.zeros(grouped.size)

    def modes(self, params: Array) -> Modes:
        """Raises `LinAlgError` if there are none."""
        beta, theta, shape = np.split(params, self.cuts)
        grouped, given, fixed = self.grouped, self.given(shape), self.x @ beta + self.offset
        factors = grouped.factors(theta * self.unit)

        def reached(u: Array) -> tuple[float, Array, Local]:
            eta = fixed + grouped.z @ grouped.scaled(factors, u)
            local = given.local(eta, observed=True)
            return local.deviance.sum() + u @ u, eta, local

        def factored(weight: Array) -> tuple[Array, list[Array], Elimination]:
            products = grouped.cross_products(weight)
            return weight, products, grouped.factor(factors, products)

        value, eta, local = reached(u := self.spherical)
        if not np.isfinite(value):
            value, eta, local = reached(u := 0 * u)
        for iteration in range(100 if np.isfinite(value) else 0):
            try:
                own = factored(local.weight)
            except np.linalg.LinAlgError:
                own = factored(given.local(eta, observed=False).weight)
            pull = grouped.scaled(factors, grouped.zt @ local.score, transposed=True) - u
            step = own[2].solve(pull[:, None])[:, 0]
            if iteration and step @ pull < 1e-14 * len(u):
                other = own if given.takes_observed else factored(given.local(eta, False).weight)
                # What is left of the step is taken to first order, which needs no new pass.
                self.spherical, move = u + step, grouped.z @ grouped.scaled(factors, step)
                deviance, score, weight = local
                local = Local(deviance - 2 * score * move, score - weight * move, weight)
                return Modes(factors, u + step, eta + move, local, own[2], step, *other)
            trials = (u + share * step for share in HALVINGS[:40])
            if not (found := backtrack(reached, value + 1e-12 * abs(value), trials)):
                break
            u, (value, eta, local) = found
        raise np.linalg.LinAlgError

    def _integral(self, at: Modes, given: Conditional, local: Local) -> _Integral:
        by_factors = self.grouped.outer(self.grouped.zt @ local.score, at.spherical)
        value = local.deviance.sum() + at.spherical @ at.spherical + given.constant
        return _Integral(value, local.score, by_factors)

    def __call__(self, params: Array) -> Slope:
        try:
            return self.derivatives(params)[0]
        except np.linalg.LinAlgError:
            return Slope(np.nan, np.nan * params, lambda: np.eye(len(params)))

    def derivatives(self, params: Array) -> tuple[Slope, Array]:
        """With each row's score for its predictor."""
        grouped, at, shape = self.grouped, self.modes(params), params[self.cuts[1] :]
        given = self.given(shape)
        integral, inverse = self._integral(at, given, at.local), grouped.inverse(at.determinant)
        variances, products = grouped.row_variances(at.factors, inverse), at.products
        if integral.shares is not None:
            variances, products = (
                variances * integral.shares,
                grouped.cross_products(at.weight * integral.shares),
            )
        drag = variances * given.weight_slope(at.eta, at.weight) / 2
        totals, pulls = grouped.zt @ drag, grouped.zt @ at.local.score
        push = grouped.scaled(at.factors, totals, transposed=True)
        adjoint = at.factor.solve((push - integral.by_modes)[:, None])[:, 0]
        shift = grouped.z @ grouped.scaled(at.factors, adjoint)
        indirect = drag - at.local.weight * shift
        slopes = [
            fixed + by_eta + by_modes - direct
            for fixed, by_eta, by_modes, direct in zip(
                grouped.determinant_slopes(at.factors, products, inverse),
                grouped.outer(grouped.zt @ indirect, at.spherical),
                grouped.outer(pulls, adjoint),
                integral.by_factors,
                strict=True,
            )
        ]

        def at_shape(step: float) -> float:
            moved = self.given(shape + step)
            local = moved.local(at.eta, moved.takes_observed)
            return (
                self._integral(at, moved, local).value
                + variances @ local.weight
                + 2 * shift @ local.score
            )

        sides = np.array([at_shape(step) for step in (_STEP, -_STEP) * len(shape)])
        by_shape, rows = np.diff(sides) / (4 * _STEP), integral.score - indirect
        score = np.concatenate([rows @ self.x, -grouped.packed(slopes) * self.unit, by_shape])

        def guess() -> Array:
            information = self._rough_information(at, pulls, slopes)
            own, theta = slice(*self.cuts), params[slice(*self.cuts)]
            information[own, own] = bounded(
                information[own, own], score[own], 1 + np.abs(theta).max()
            )
            if len(shape):
                bend = (sides.sum() - 2 * at_shape(0)) / (2 * _STEP**2)
                information = np.pad(information, (0, 1))
                information[-1, -1] = max(abs(bend), abs(score[-1]), 1e-6)
            return information

        value = integral.value + at.determinant.log_determinant + 2 * push @ at.step
        return Slope(float(value), score, guess), rows

    def reduced(self, at: Modes, columns: Array) -> Array:
        """What the effects leave of some columns of rows."""
        grouped = self.grouped
        totals = grouped.scaled(
            at.factors, grouped.zt @ (columns * at.weight[:, None]), transposed=True
        )
        return columns - grouped.z @ grouped.scaled(at.factors, at.determinant.solve(totals))

    def _rough_information(self, at: Modes, pulls: Array, slopes: list[Array]) -> Array:
        """That of the normal mixed model for the working response."""
        grouped, p = self.grouped, self.x.shape[1]
        columns = np.column_stack([self.x, grouped.z @ grouped.stretches(at.factors, pulls)])
        weighted = columns * at.weight[:, None]
        totals = grouped.scaled(at.factors, grouped.zt @ weighted, transposed=True)
        information = columns.T @ weighted - totals.T @ at.determinant.solve(totals)
        information[:p, p:] = information[p:, :p] = 0
        information[p:, p:] = (
            information[p:, p:] / 2 + grouped.bend(at.factors, slopes)
        ) * self.unit**2
        return information


class Quadrature(Laplace):
    """Adaptive Gauss-Hermite quadrature, for one effect in each group of one grouping."""

    def __init__(self, points: int, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.points = points

    def _integral(self, at: Modes, given: Conditional, local: Local) -> _Integral:
        grouped, size = self.grouped, at.factors[0][0, 0]
        codes, spread = grouped.blocks[0].codes, (1 + size**2 * at.products[0][0, 0]) ** -0.5
        nodes, mass = special.roots_hermitenorm(self.points)
        values, heights, scores = at.spherical + nodes[:, None] * spread, [], []
        for u in values:
            there = given.local(at.eta + grouped.z @ (size * (u - at.spherical)), observed=False)
            # Where the mean would be impossible, the integrand is nothing.
            is_possible = np.isfinite(there.deviance)
            heights.append(
                np.bincount(codes, np.where(is_possible, there.deviance, np.inf), len(u)) + u**2
            )
            scores.append(np.where(is_possible, there.score, 0))
        logs = (np.log(mass / mass.sum()) + nodes**2 / 2)[:, None] - np.array(heights) / 2
        totals = special.logsumexp(logs, axis=0)
        chances, pulls = np.exp(logs - totals), np.array([grouped.zt @ own for own in scores])
        slopes = chances * (size * pulls - values)
        return _Integral(
            given.constant - 2 * totals.sum(),
            np.sum(
                [own * share[codes] for own, share in zip(scores, chances, strict=True)], axis=0
            ),
            [np.full((1, 1), np.sum(chances * pulls * values))],
            slopes.sum(axis=0),
            (1 + spread * (nodes @ slopes))[codes],
        )
