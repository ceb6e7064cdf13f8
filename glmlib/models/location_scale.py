"""Location-scale regression, y = X beta + scale * error, for y or its log, with censoring."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from glmlib.arrays import Array
from glmlib.design.coefficients import Coefficient, standalone
from glmlib.design.data import Data, PerRow
from glmlib.design.matrices import Dense
from glmlib.design.response import response_of
from glmlib.design.scenario import NewRows, Scenario
from glmlib.design.terms import Design, build_design
from glmlib.engine.linalg import find_basis
from glmlib.engine.newton import Point
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, choose, name_rows
from glmlib.families import Gamma, Gaussian
from glmlib.formatting import count, number
from glmlib.language.r_text import NotInR
from glmlib.links import CLogLog, Link, Logit, LogLog, Probit
from glmlib.models.base import Model, Predictor, Rowwise, linear_predictor
from glmlib.models.estimate import Estimate
from glmlib.models.glm import plain
from glmlib.models.in_r import Given, RCall
from glmlib.models.vector import Derivatives, Part, VectorModel

Triple = tuple[Array, Array, Array]


class Error(ABC):
    """An error distribution with its mode at zero. `link` holds its distribution function."""

    link: Link
    #: The expected information for the location in one uncensored observation.
    information = 1.0

    @abstractmethod
    def log_density(self, z: Array) -> Triple:
        """log f(z) and its first two derivatives."""

    def log_survivor(self, z: Array) -> Array:
        return np.log(self.link.complement(z))


class Normal(Error):
    link = Probit()

    def log_density(self, z: Array) -> Triple:
        return -(z**2 + np.log(2 * np.pi)) / 2, -z, -np.ones_like(z)

    def log_survivor(self, z: Array) -> Array:
        return special.log_ndtr(-z)


class Logistic(Error):
    link = Logit()
    information = 1 / 3

    def log_density(self, z: Array) -> Triple:
        return -z - 2 * np.logaddexp(0, -z), -np.tanh(z / 2), -2 * self.link.slope(z)


class GumbelMinimum(Error):
    link = CLogLog()

    def log_density(self, z: Array) -> Triple:
        return z - np.exp(z), -np.expm1(z), -np.exp(z)

    def log_survivor(self, z: Array) -> Array:
        return -np.exp(z)


class GumbelMaximum(Error):
    link = LogLog()

    def log_density(self, z: Array) -> Triple:
        return -z - np.exp(-z), np.expm1(-z), -np.exp(-z)


#: The error, and whether it applies to the log of the response.
DISTRIBUTIONS: dict[str, tuple[Error, bool]] = {
    "weibull": (GumbelMinimum(), True),
    "exponential": (GumbelMinimum(), True),
    "lognormal": (Normal(), True),
    "loglogistic": (Logistic(), True),
    "gumbel": (GumbelMaximum(), False),
    "gaussian": (Normal(), False),
    "logistic": (Logistic(), False),
}
LOG_SCALE = "log(scale)"


class LocationScale(VectorModel):
    observed: Array

    def __init__(
        self,
        formula: str,
        data: Data,
        event: PerRow = None,
        distribution: str = "weibull",
        weights: PerRow = None,
    ) -> None:
        self.error, self.logged = choose(
            "distribution", distribution.replace("-", ""), DISTRIBUTIONS
        )
        self.has_scale = distribution != "exponential"
        self.distribution_name = distribution
        self._take(build_design(formula, data, weights=weights, event=event))

    def _take(self, design: Design) -> None:
        self.design, frame, distribution = plain(design), design.frame, self.distribution_name
        support = Gamma() if self.logged else Gaussian()
        support.name = distribution
        self.weights, self.y = frame.weights(), response_of(design, support).y
        event = frame.extras.get("event")
        flags = frame.numbers("event", 1.0)
        name = event if isinstance(event, str) else "event"
        if (faulty := (flags != 0) & (flags != 1)).any():
            rows = name_rows(self.index, faulty)
            raise DataError(f"{name} must be 1 (observed) or 0 (censored), but is not in {rows}")
        self.observed = flags == 1
        if not (self.weights * self.observed).any():
            raise DataError(f"no usable rows: {name} marks every row as censored")

    @property
    def title(self) -> str:
        name = self.distribution_name
        proper = name.capitalize() if name in ("weibull", "gumbel", "gaussian") else name
        return f"{proper} regression{'' if self.observed.all() else ' with censoring'}"

    @property
    def distribution(self) -> str:
        return f"{type(self.error).__name__} errors"

    @property
    def outcome_name(self) -> str:
        if isinstance(self.error, Normal | Logistic):
            return "median" if self.logged else "mean"
        return "63rd percentile" if self.logged else "mode"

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

    def starting_eta(self) -> Array:
        rest = self._values - self.design.offset()
        axes = self.design.matrix.dot(find_basis(self.design.matrix, self.weights).change)
        rest = rest - axes @ ((self.weights * rest) @ axes)
        # A generous scale keeps exp(z) finite, however far out a point lies.
        spread = max(rest.std(), np.abs(rest).max() / 5) or 1.0
        return np.column_stack([self._values, np.full(len(rest), np.log(spread))])

    def _standard(self, z: Array) -> Triple:
        """Each row's log-likelihood in its standardised value, with two derivatives."""
        value, first, second = self.error.log_density(z)
        if self.observed.all():
            return value, first, second
        survivor = self.error.log_survivor(z)
        hazard = np.exp(value - survivor)
        censored = survivor, -hazard, -hazard * (first + hazard)
        return tuple(np.where(self.observed, (value, first, second), censored))

    def derivatives(self, eta: Array, expected: bool = False) -> Derivatives:
        scale = np.exp(eta[:, 1])
        z = (self._values - eta[:, 0]) / scale
        value, first, second = self._standard(z)
        loglik = value - self.observed * (eta[:, 1] + self.logged * self._values)
        score = np.column_stack([-first / scale, -first * z - self.observed])
        cross, spread = -(second * z + first) / scale, -(second * z + first) * z
        if expected:
            # Exact at the maximum, and positive definite everywhere since the error is log-concave.
            cross, spread = -second * z / scale, -second * z**2 + self.observed
        information = np.array([[-second / scale**2, cross], [cross, spread]]).transpose(2, 0, 1)
        return Derivatives(loglik, score, information)

    def expected_information(self, solution: Solution) -> Array:
        raise self.cannot("give expected information; its covariance uses the observed")

    def point_at(self, smaller: Model, solution: Solution) -> Point:
        raise self.cannot("give a score test; use the likelihood ratio")

    def escapes(self, eta: Array) -> tuple[Array, Array, Array]:
        rows = np.flatnonzero(self.weights)
        z = (self._values - eta[:, 0]) / np.exp(eta[:, 1])
        suspect = (~self.observed & (self.error.link.inverse(z) < 1e-7))[rows]
        contrasts = np.repeat(np.eye(2), [len(rows), 1], axis=0)
        return np.append(rows, rows[0]), contrasts, np.append(suspect, False)

    def scale(self, solution: Solution) -> float:
        return float(np.exp(solution.params[-1])) if self.has_scale else 1.0

    def mean(self, eta: Array) -> Array:
        return np.exp(eta) if self.logged else eta

    def mean_slope(self, eta: Array) -> Array:
        return np.exp(eta) if self.logged else np.ones_like(eta)

    def means_df(self, solution: Solution) -> float:
        return self.df_resid(solution)

    def measures(self, fit: Estimate) -> dict[str, float]:
        return {"scale": self.scale(fit.solution), "n_censored": self.n_censored}

    def facts(self, fit: Estimate) -> list[str]:
        censored = f"; {count(self.n_censored)} censored" if self.n_censored else ""
        return [f"Scale {number(self.scale(fit.solution), digits=4)}{censored}"]

    def in_r(self, solution: Solution, given: Given) -> RCall:
        name, response, remark = self.distribution_name.replace("-", ""), given.response, ""
        if name == "gumbel":
            if self.n_censored or self.design.formula.offsets:
                raise NotInR("a Gumbel regression for maxima, with censoring or an offset")
            name, response = "extreme", f"-({response})"
            remark = "R's distribution is for minima, so the response and slopes change sign."
        times = ", ".join([response, *given.passed("event").values()])
        arguments = given.passed("weights") | {"dist": f'"{name}"'}
        formula = f"survival::Surv({times}) ~ {given.terms}"
        return RCall("survival::survreg", formula, arguments, ("survival",), remark)

    def predictors(self, solution: Solution, scenario: Scenario) -> list[Predictor]:
        return [self._location(solution, scenario, checked=False)]

    def predictor(self, solution: Solution, new: NewRows | None = None) -> Predictor:
        return self._location(solution, new, checked=new is not None)

    def _location(self, solution: Solution, new: NewRows | None, checked: bool) -> Predictor:
        x, offset = self.covariates(new)
        padded = np.column_stack([x, np.zeros((len(offset), int(self.has_scale)))])
        return linear_predictor(solution, Dense(padded), offset, checked)

    def _z(self, solution: Solution) -> Array:
        return (self._values - self.etas(solution.params)[:, 0]) / self.scale(solution)

    def rowwise(self, solution: Solution) -> Rowwise:
        """With the scale taken as known, as is usual for residuals and leverage."""
        eta, z, scale = self.predictor(solution).eta, self._z(solution), self.scale(solution)
        with np.errstate(all="ignore"):
            value, first, second = self._standard(z)
        best = self.observed * self.error.log_density(np.zeros(1))[0]
        deviance = np.sign(-first) * np.sqrt(2 * self.weights * np.maximum(best - value, 0))
        bend = np.where(self.observed, self.error.information, np.maximum(-second, 1e-300))
        pearson = -first * np.sqrt(self.weights / bend)
        score, weight = -self.weights * first / scale, self.weights * bend / scale**2
        return Rowwise(
            self.y, self.mean(eta), eta, deviance, pearson, -first * scale / bend, score, weight
        )

    def leverage(self, solution: Solution) -> Array:
        weight, matrix = self.rowwise(solution).weight, self.design.matrix
        return weight * matrix.row_norms(find_basis(matrix, weight).change)

    def probability_range(self, solution: Solution) -> tuple[Array, Array]:
        below = self.error.link.inverse(self._z(solution))
        return below, np.where(self.observed, below, 1.0)

    def new_response(
        self, solution: Solution, rng: np.random.Generator, eta: Array, weights: Array
    ) -> Array:
        return self.mean(eta + self.scale(solution) * self.error.link.link(rng.random(eta.shape)))

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        if not self.observed.all():
            raise self.cannot("be simulated, since the censoring mechanism is unknown")
        eta = np.tile(self.predictor(solution).eta, (count, 1))
        return self.new_response(solution, rng, eta, self.weights)


def uncensored(
    formula: str, data: Data, distribution: str = "gumbel", weights: PerRow = None
) -> LocationScale:
    return LocationScale(formula, data, None, distribution, weights)
