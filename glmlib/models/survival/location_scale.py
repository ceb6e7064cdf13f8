"""Location-scale regression, y = X beta + scale * error, for y or its log, with censoring."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from glmlib.design.coefficients import Coefficient, standalone
from glmlib.design.matrices import Dense
from glmlib.design.response import check_response, response_of
from glmlib.design.rows.scenario import NewRows
from glmlib.design.survival import Times, strata_of, with_specials
from glmlib.design.terms import Design
from glmlib.engine.linalg import find_basis, quick_basis
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, FormulaError, name_rows
from glmlib.families import Gamma, Gaussian
from glmlib.foundation.arrays import Array
from glmlib.language.r_text import NotInR
from glmlib.links import LINKS
from glmlib.models.contract.designs import plain_design
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.in_r import ArgumentsInR, RCall
from glmlib.models.contract.model import Model, Rowwise
from glmlib.models.contract.prediction import Outcome, Predictor, linear_predictor
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.vector import Derivatives, Part, VectorModel
from glmlib.models.survival.error_laws import DISTRIBUTIONS, Logistic, Normal
from glmlib.models.survival.specials import WithSpecials
from glmlib.text.formatting import count, number, plural

LOG_SCALE = "log(scale)"


class _Standard(NamedTuple):
    """Each row's log-likelihood, with derivatives as its standardised limits shift or stretch."""

    value: Array
    shift: Array
    stretch: Array
    shift_shift: Array
    shift_stretch: Array
    stretch_stretch: Array


class LocationScale(WithSpecials, VectorModel):
    observed: Array

    def __init__(self, design: Design, distribution: str) -> None:
        self.error, self.logged = DISTRIBUTIONS[distribution]
        self.has_scale = distribution != "exponential"
        self.distribution_name = distribution
        self._take(design)

    def _take(self, design: Design) -> None:
        formula = with_specials(design.formula, list(design.frame.columns))
        if strata := strata_of(formula):
            raise FormulaError(
                f"{strata[0]}: a scale for each stratum is not offered; fit each apart"
            )
        self.design, self.weights = (
            plain_design(Design(formula, design.frame)),
            design.sample.weights,
        )
        support = Gamma() if self.logged else Gaussian()
        support.name = self.distribution_name
        times = Times.of(design)
        if times is None:
            times = self._by_event(response_of(design, support).y)
        elif "event" in design.sample.per_row:
            raise FormulaError(f"{formula.response} says what is censored, so give no event")
        elif times.has_late_entry:
            raise FormulaError(f"{formula.response} has start and stop times; use glmlib.cox")
        elif self.logged:  # To lie between zero and a time is to be censored on the left.
            times = replace(
                times, low=np.where((times.low == 0) & np.isfinite(times.high), -np.inf, times.low)
            )
        self.y = check_response(
            times.recorded, self.weights, support, formula.response, self.index
        ).y
        self.observed = times.observed
        #: 1 where the value is above `y`, and -1 where it is below.
        self.side = np.isinf(times.high) * 1.0 - np.isinf(times.low)
        self.bracketed = np.flatnonzero(~self.observed & (self.side == 0))
        ends = np.array([times.low, times.high])[:, self.bracketed]
        if self.logged and (ends <= 0).any():
            raise DataError(f"{formula.response} must be positive for the {support.name} family")
        self.brackets = np.log(ends) if self.logged else ends
        if abs(self.side @ (self.weights > 0)) == self.n_obs:
            event = design.sample.per_row.get("event")
            name = event.expression.text if event else formula.response
            raise DataError(f"no usable rows: {name} marks every row as censored")

    def _by_event(self, y: Array) -> Times:
        sample = self.design.sample
        flags = sample.values_of("event", 1.0)
        if (faulty := (flags != 0) & (flags != 1)).any():
            name, rows = sample.named.get("event", "event"), name_rows(self.index, faulty)
            raise DataError(f"{name} must be 1 (observed) or 0 (censored), but is not in {rows}")
        return Times(np.full(1, -np.inf), y, np.where(flags == 1, y, np.inf))

    @property
    def title(self) -> str:
        name = self.distribution_name
        proper = name.capitalize() if name in ("weibull", "gumbel", "gaussian") else name
        return f"{proper} regression{'' if self.observed.all() else ' with censoring'}"

    @property
    def traits(self) -> Traits:
        is_clustered = bool(self.design.formula.specials)
        return super().traits.but(
            distribution=f"{type(self.error).__name__} errors",
            own_vcov="HC0" if is_clustered else None,
            adjusts_for_clusters=not is_clustered,
            means_df="residual",
        )

    @property
    def outcome(self) -> Outcome:
        is_symmetric = isinstance(self.error, Normal | Logistic)
        if self.logged:
            return Outcome("median" if is_symmetric else "63rd percentile", LINKS["log"])
        return Outcome("mean" if is_symmetric else "mode")

    @property
    def n_censored(self) -> int:
        return int(np.count_nonzero(~self.observed * self.weights))

    @property
    def coefficients(self) -> list[Coefficient]:
        return self.design.coefficients + [standalone("scale", LOG_SCALE)] * self.has_scale

    def contains(self, smaller: Model) -> bool:
        if not isinstance(smaller, LocationScale) or smaller.logged != self.logged:
            return False
        return self.has_scale >= smaller.has_scale and super().contains(smaller)

    @property
    def _values(self) -> Array:
        return np.log(self.y) if self.logged else self.y

    def parts(self, x: Array, offset: Array) -> list[Part]:
        n, p = x.shape
        scale = Part(np.ones((n, int(self.has_scale))), np.arange(p, p + self.has_scale))
        return [Part(x, np.arange(p), offset), scale]

    def rows(self, block: slice) -> Self:
        within = slice(*np.searchsorted(self.bracketed, [block.start, block.stop]))
        return self.changed(
            **{name: getattr(self, name)[block] for name in ("y", "weights", "observed", "side")},
            bracketed=self.bracketed[within] - block.start,
            brackets=self.brackets[:, within],
        )

    def starting_eta(self) -> Array:
        matrix, rest = self.design.matrix, self._values - self.design.offset()
        axes = quick_basis(matrix, self.weights).change
        rest = rest - matrix.dot(axes @ (matrix.tdot(self.weights * rest) @ axes))
        spread, ends = rest.std() / self.error.deviation or 1.0, np.array([rest.min(), rest.max()])
        while self.error.log_density(ends / spread)[0].min() < -150:
            spread *= 1.5  # Or one far point would outweigh the rest, and exp(z) might overflow.
        location = self._values - self.error.mean * spread
        return np.array([location, np.full(len(rest), np.log(spread))]).T

    def _standard(self, location: Array, scale: Array) -> _Standard:
        z = (self._values - location) / scale
        value, first, second = self.error.log_density(z)
        for side, log_tail in ((1, self.error.log_survivor), (-1, self.error.log_cdf)):
            rows = np.flatnonzero(self.side == side)
            tail = log_tail(z[rows])
            pull = -side * np.exp(value[rows] - tail)
            value[rows], first[rows], second[rows] = tail, pull, pull * (first[rows] - pull)
        found = _Standard(value, first, first * z, second, second * z, second * z**2)
        if len(rows := self.bracketed):
            ends = (self.brackets - location[rows]) / scale[rows]
            for whole, part in zip(found, self._between(ends), strict=True):
                whole[rows] = part
        return found

    def _between(self, ends: Array) -> _Standard:
        value = self.error.log_between(*ends)
        density, slope, _ = self.error.log_density(ends)
        pulls = np.exp(density - value) * [[-1], [1]]
        shift, stretch = pulls.sum(axis=0), (pulls * ends).sum(axis=0)
        bends = [np.where(pulls == 0, 0, pulls * slope * ends**k).sum(axis=0) for k in range(3)]
        products = shift * shift, shift * stretch, stretch * stretch
        return _Standard(value, shift, stretch, *np.subtract(bends, products))

    def derivatives(self, eta: Array, expected: bool = False) -> Derivatives:
        scale = np.exp(eta[:, 1])
        at = self._standard(eta[:, 0], scale)
        loglik = at.value - self.observed * (eta[:, 1] + self.logged * self._values)
        score = np.array([-at.shift / scale, -at.stretch - self.observed]).T
        cross, spread = -(at.shift_stretch + at.shift) / scale, -at.stretch_stretch - at.stretch
        if expected:
            # Exact at the maximum, and positive definite everywhere since the error is log-concave.
            cross, spread = -at.shift_stretch / scale, self.observed - at.stretch_stretch
        information = np.array([[-at.shift_shift / scale**2, cross], [cross, spread]])
        return Derivatives(loglik, score, information.transpose(2, 0, 1))

    def escapes(self, eta: Array) -> tuple[Array, Array, Array]:
        rows = np.flatnonzero(self.weights)
        z = (self._values - eta[:, 0]) / np.exp(eta[:, 1])
        link, way = self.error.link, np.where(self.side < 0, -1.0, 1.0)
        suspect = (self.side != 0) & (np.where(way > 0, link.inverse(z), link.complement(z)) < 1e-7)
        contrasts = np.repeat(np.eye(2), [len(rows), 1], axis=0) * np.append(way[rows], 1)[:, None]
        return np.append(rows, rows[0]), contrasts, np.append(suspect[rows], False)

    def log_jacobian(self) -> float:
        return float((self.weights * self.observed) @ self._values) if self.logged else 0.0

    def scale(self, solution: Solution) -> float:
        return float(np.exp(solution.params[-1])) if self.has_scale else 1.0

    @property
    def scope(self) -> str:
        censored = f"The response is censored in {plural(self.n_censored, 'row')}"
        return f"{censored}; the figures are for its uncensored value." if self.n_censored else ""

    def measures(self, fit: Estimate) -> dict[str, float]:
        return {"scale": self.scale(fit.solution), "n_censored": self.n_censored}

    def facts(self, fit: Estimate) -> list[str]:
        censored = f"; {count(self.n_censored)} censored" if self.n_censored else ""
        return [f"Scale {number(self.scale(fit.solution), digits=4)}{censored}"]

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        given = given.with_offset_as_term()
        name, response, remark = self.distribution_name, given.response, ""
        if name == "gumbel":
            if self.n_censored or self.design.offsets or Times.of(self.design):
                raise NotInR("a Gumbel regression for maxima, with censoring or an offset")
            name, response = "extreme", f"-({response})"
            remark = "R's distribution is for minima, so the response and slopes change sign."
        times = ", ".join([response, *given.own.values()])
        arguments = given.rows | {"dist": f'"{name}"'}
        formula = f"survival::Surv({times}) ~ {given.terms}"
        if Times.of(self.design) is not None:
            formula = given.formula
        return RCall("survival::survreg", formula, arguments, ("survival",), remark)

    def predictors(self, solution: Solution, new: NewRows | None = None) -> list[Predictor]:
        """The location alone, since the scale has no part in the outcome."""
        x, offset = self.covariates(new)
        padded = np.column_stack([x, np.zeros((len(offset), int(self.has_scale)))])
        return [linear_predictor(solution, Dense(padded), offset)]

    def _z(self, solution: Solution) -> Array:
        return (self._values - self.etas(solution.params)[:, 0]) / self.scale(solution)

    def rowwise(self, solution: Solution) -> Rowwise:
        """With the scale taken as known, as is usual for residuals and leverage."""
        eta, scale = self.predictors(solution)[0].eta, self.scale(solution)
        best = self.observed * self.error.log_density(np.zeros(1))[0]
        with np.errstate(all="ignore"):
            at = self._standard(self.etas(solution.params)[:, 0], np.full(len(eta), scale))
            width = (self.brackets[1] - self.brackets[0]) / scale
            start = self.error.likeliest_start(width)
            best[self.bracketed] = self.error.log_between(start, start + width)
        value, first, second = at.value, at.shift, at.shift_shift
        deviance = np.sign(-first) * np.sqrt(2 * self.weights * np.maximum(best - value, 0))
        bend = np.where(self.observed, self.error.information, np.maximum(-second, 1e-300))
        pearson = -first * np.sqrt(self.weights / bend)
        score, weight = -self.weights * first / scale, self.weights * bend / scale**2
        return Rowwise(
            self.y,
            self.outcome.mean(eta),
            eta,
            deviance,
            pearson,
            -first * scale / bend,
            score,
            weight,
        )

    def leverage(self, solution: Solution) -> Array:
        weight, matrix = self.rowwise(solution).weight, self.design.matrix
        return weight * matrix.row_norms(find_basis(matrix, weight).change)

    def probability_range(self, solution: Solution) -> tuple[Array, Array]:
        below = self.error.link.inverse(self._z(solution))
        ends = np.array([np.where(self.side < 0, 0.0, below), np.where(self.side > 0, 1.0, below)])
        location = self.etas(solution.params)[self.bracketed, 0]
        ends[:, self.bracketed] = self.error.link.inverse(
            (self.brackets - location) / self.scale(solution)
        )
        return ends[0], ends[1]

    def new_response(
        self, solution: Solution, rng: np.random.Generator, eta: Array, weights: Array
    ) -> Array:
        return self.outcome.mean(
            eta + self.scale(solution) * self.error.link.link(rng.random(eta.shape))
        )

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        if not self.observed.all():
            raise self.cannot("be simulated, since the censoring mechanism is unknown")
        eta = np.tile(self.predictors(solution)[0].eta, (count, 1))
        return self.new_response(solution, rng, eta, self.weights)
