"""What zero-inflated and hurdle models share: a formula for the counts, and one for the zeros."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import special

from glmlib.design.coefficients import Coefficient, Equation, standalone
from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import Formula, read_terms
from glmlib.design.response import response_of
from glmlib.design.rows.scenario import NewRows
from glmlib.design.rows.variables import NumericVariable, Variable
from glmlib.design.terms import Design
from glmlib.engine.count_curves import Curve, log_count
from glmlib.engine.glm.irls import fit_glm
from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.glm.theta import family_at
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, name_rows
from glmlib.families import FAMILIES, Family
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.links import LINKS, Link, as_link
from glmlib.models.contract.designs import design_contains, plain_design
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.in_r import ArgumentsInR, RCall, link_in_r
from glmlib.models.contract.model import Held, Model, Rowwise, joined
from glmlib.models.contract.prediction import Outcome
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.troubles import Finding
from glmlib.models.contract.vector import Derivatives, Part, VectorModel
from glmlib.text.formatting import count, number, p_phrase, plural

_LOG_THETA = standalone("scale", "log(theta)")
#: Past this, a negative binomial cannot be told from a Poisson.
_LARGEST_THETA = 1e6


class _Zeros(Design):
    has_given_offset = False


class TwoPart(VectorModel):
    """The predictors are the count's log mean, the zero part's, and any log(theta)."""

    kind: str
    #: The zero part, as a report names it.
    zero_label: str
    r_function: str

    def __init__(self, design: Design, family: str, link: str | Link) -> None:
        self.zero_link, self.has_theta = as_link(link), family != "poisson"
        self.unlisted = [_LOG_THETA] * self.has_theta
        self._take(design)

    def _take(self, design: Design) -> None:
        formula, frame = design.formula, design.frame
        first = replace(formula, second_part="")
        second = read_terms(formula.second_part, frame.columns) if formula.second_part else first
        plain_design(Design(first, frame))
        self.design, self.zero = design, plain_design(_Zeros(second, frame))
        self.weights, name = design.sample.weights, formula.response
        self.y = response_of(design, FAMILIES["quasipoisson"]).y
        if (faulty := np.abs(self.y - np.rint(self.y)) > 1e-8).any():
            rows = name_rows(self.index, faulty)
            raise DataError(f"the response {name} is not a whole count in {rows}")
        seen = self.y[self.weights > 0]
        if seen.all():
            raise DataError(f"the response {name} has no zeros to model; use glmlib.glm")
        if not seen.any():
            raise DataError(f"no usable rows: the response {name} is zero in every row")
        self._take_counts()

    def _take_counts(self) -> None:
        self.counts, self.which = np.unique(np.rint(self.y), return_inverse=True)
        self.is_zero = self.y < 0.5

    def with_response(self, y: Array) -> Self:
        other = self.changed(y=y)
        other._take_counts()
        return other

    # What the model is.

    @property
    def _counts_name(self) -> str:
        return "negative binomial" if self.unlisted else "Poisson"

    @property
    def title(self) -> str:
        return self.kind.format(self._counts_name)

    @property
    def traits(self) -> Traits:
        return super().traits.but(
            distribution=f"{self.title}, {self.zero_link.name} link",
            influence_by_scores=True,
            plotted_residual="quantile",
            diagnostic_plots=("residuals", "qq", "rootogram", "influence"),
        )

    @property
    def outcome(self) -> Outcome:
        return Outcome("mean", LINKS["log"], (0, np.inf), ("count", "zero"))

    @property
    def coefficients(self) -> list[Coefficient]:
        parts = (
            (self.design, Equation("count", "Count")),
            (self.zero, Equation("zero", self.zero_label)),
        )
        return [c._replace(equation=part) for design, part in parts for c in design.coefficients]

    @property
    def terms(self) -> tuple[Term, ...]:
        """A term comes or goes in both parts together."""
        own = {frozenset(term) for term in self.design.formula.terms}
        others = (term for term in self.zero.formula.terms if frozenset(term) not in own)
        return tuple(sorted([*self.design.formula.terms, *others], key=len))

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: self.design.frame[name] for term in self.terms for name in term}

    @property
    def offsets(self) -> list[NumericVariable]:
        return self.design.offsets + self.zero.offsets

    def with_terms(self, terms: Sequence[Term]) -> Self:
        formula, wanted = self.design.formula, set(map(frozenset, terms))
        zero_only = set(self.terms) - set(formula.terms)
        formula = replace(formula, terms=tuple(term for term in terms if term not in zero_only))
        if formula.second_part:
            kept = tuple(term for term in self.zero.formula.terms if frozenset(term) in wanted)
            formula = replace(formula, second_part=str(replace(self.zero.formula, terms=kept))[2:])
        return self.with_formula(formula)

    def with_constant_counts(self) -> Self:
        zeros = str(self.zero.formula).partition("~")[2].strip()
        return self.with_formula(replace(self.design.formula, terms=(), second_part=zeros))

    def with_formula(self, formula: Formula) -> Self:
        return self.with_design(Design(formula, self.design.frame))

    def contains(self, smaller: Model) -> bool:
        is_within = isinstance(smaller, TwoPart) and design_contains(self.zero, smaller.zero)
        return is_within and super().contains(smaller)

    # Fitting.

    def covariates(self, new: NewRows | None = None) -> tuple[Array, Array]:
        parts = [
            (design.matrix, design.offset()) if new is None else design.encode(new)
            for design in (self.design, self.zero)
        ]
        return np.hstack([x.dense() for x, _ in parts]), np.array([own for _, own in parts])

    def parts(self, x: Array, offset: Array) -> list[Part]:
        p, both = len(self.design.names), x.shape[1]
        found = [
            Part(x[:, :p], np.arange(p), offset[0]),
            Part(x[:, p:], np.arange(p, both), offset[1]),
        ]
        return found + [Part(np.ones((len(x), 1)), np.array([both]))] * self.has_theta

    def rows(self, block: slice) -> Self:
        return super().rows(block).changed(which=self.which[block], is_zero=self.is_zero[block])

    def _glm_eta(self, design: Design, y: Array, weights: Array, family: str, link: Link) -> Array:
        problem = GlmProblem(design.matrix, y, weights, design.offset(), FAMILIES[family], link)
        return np.clip(problem.eta(fit_glm(problem, max_iter=5).params), -30, 30)

    def starting_eta(self) -> Array:
        positive = self.weights * ~self.is_zero
        counts = self._glm_eta(self.design, self.y, positive, "poisson", LINKS["log"])
        return np.array(
            [counts, self._starting_zero(), np.zeros(len(counts))][: 2 + self.has_theta]
        ).T

    @abstractmethod
    def _starting_zero(self) -> Array: ...

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        if self.has_theta and start is not None:
            start = np.append(
                start[: len(self.names)], np.clip(start[len(self.names) :], -9, 9).sum()
            )
        found = super().solve(start, held)
        if not self.has_theta or self._theta(found.params[-1]) < np.inf:
            return found
        limit = self.changed(has_theta=False, unlisted=[]).solve(found.params[:-1], held)
        limit = limit.embedded(np.arange(len(self.names)), np.full(len(found.params), 50.0))
        return replace(limit, nuisance={"theta": np.inf})

    def _theta(self, log_theta: float) -> float:
        is_finite = self.has_theta and log_theta < np.log(_LARGEST_THETA)
        return float(np.exp(log_theta)) if is_finite else np.inf

    def theta(self, solution: Solution) -> float | None:
        return self._theta(solution.params[-1]) if self.has_theta else None

    def _curve(self, y: Array, which: Array | slice, eta: Array) -> Curve:
        """With a row for theta if the model has it, even where it no longer matters."""
        found = log_count(y, which, eta[:, 0], self._theta(eta[0, -1]))
        if len(found.slope) == 1 + self.has_theta:
            return found
        bend = np.pad(found.bend, [(0, 1), (0, 1), (0, 0)])
        bend[1, 1] = 1 / len(eta)
        return Curve(found.value, np.pad(found.slope, [(0, 1), (0, 0)]), bend)

    def _none(self, eta: Array) -> Curve:
        """Of a count of zero."""
        return self._curve(np.zeros(1), slice(None), eta)

    def _zero_part(
        self, eta: Array, y: Array, expected: bool = False
    ) -> tuple[Array, Array, Array]:
        """The log-probability of a 0 or 1, its slope, and minus its curvature."""
        local = FAMILIES["binomial"].local(y, eta[:, 1], self.zero_link, not expected)
        return -local.deviance / 2, local.score, local.weight

    def _joined(self, counts: Curve, zeros: Sequence[Array], cross: Array) -> Derivatives:
        own, k = [0, 2][: len(counts.slope)], len(counts.slope) + 1
        score, information = np.empty((k, len(self.y))), np.empty((k, k, len(self.y)))
        score[own], score[1], information[1, 1] = counts.slope, zeros[1], zeros[2]
        information[np.ix_(own, own)] = counts.bend
        information[own, 1] = information[1, own] = cross
        return Derivatives(counts.value + zeros[0], score.T, information.transpose(2, 0, 1))

    # The distribution: a share `scale` of the count's probabilities, and the rest at zero.

    @abstractmethod
    def _scale(self, eta: Array) -> tuple[Array, Array]:
        """With the slopes of its logarithm in the predictors, n by k."""

    def outcomes(self, eta: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            scale, slopes = self._scale(eta)
            mean = (scale * np.exp(eta[:, 0]))[:, None]
        return mean, (mean * (slopes + np.eye(eta.shape[1])[0]))[:, None]

    def leverage(self, solution: Solution) -> Array:
        gradient = joined(self, self.predictors(solution)).gradient
        return self.rowwise(solution).weight * gradient.row_norms(solution.root)

    def _mixture(self, solution: Solution, eta: Array | None = None) -> tuple[Array, Array, Family]:
        eta = self.etas(solution.params) if eta is None else eta
        with np.errstate(all="ignore"):
            return self._scale(eta)[0], np.exp(eta[:, 0]), family_at(self._theta(eta[0, -1]))

    def count_chances(self, solution: Solution, count: int, eta: Array | None = None) -> Array:
        (scale, mu, family), one = self._mixture(solution, eta), np.ones(1)
        with np.errstate(all="ignore"):
            own = family.log_density(count * one, mu, one, 1)
        return scale * np.exp(own) if count else 1 + scale * np.expm1(own)

    def _upto(self, solution: Solution, y: Array) -> Array:
        scale, mu, family = self._mixture(solution)
        return np.where(y < 0, 0, np.clip(1 - scale * (1 - family.cdf(y, mu, np.ones(1), 1)), 0, 1))

    def probability_range(self, solution: Solution) -> tuple[Array, Array]:
        return self._upto(solution, self.y - 1), self._upto(solution, self.y)

    def variance(self, solution: Solution) -> Array:
        scale, mu, family = self._mixture(solution)
        return np.maximum(scale * (family.variance(mu) + mu**2) - (scale * mu) ** 2, 1e-300)

    def rowwise(self, solution: Solution) -> Rowwise:
        """No deviance is agreed on for these models, so the quantile residual at the middle of its
        range stands in."""
        with np.errstate(divide="ignore"):
            eta = np.log(self.outcomes(self.etas(solution.params))[0][:, 0])
        variance = self.variance(solution)
        mean, middle = np.exp(eta), np.mean(self.probability_range(solution), axis=0)
        gap, normal = self.y - mean, special.ndtri(np.clip(middle, 1e-16, 1 - 1e-16))
        weight = self.weights * mean**2 / variance
        pearson, working = gap * np.sqrt(self.weights / variance), gap / np.maximum(mean, 1e-300)
        normal = normal * (self.weights > 0)
        return Rowwise(self.y, mean, eta, normal, pearson, working, weight * working, weight)

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        from scipy import stats

        (scale, mu, _), theta = self._mixture(solution), self._theta(solution.params[-1])
        law = stats.poisson(mu) if theta == np.inf else stats.nbinom(theta, theta / (theta + mu))
        above = rng.random((count, len(mu))) / np.maximum(scale, 1e-300)
        return np.where(above < law.sf(0), law.isf(np.clip(above, 1e-15, 1 - 1e-15)), 0.0)

    # In words.

    def _zeros(self, solution: Solution) -> tuple[float, float]:
        """Those seen, and those expected."""
        due = self.weights @ self.count_chances(solution, 0)
        return float(self.weights @ self.is_zero), float(due)

    @property
    def scope(self) -> str:
        return "The mean takes in both parts: the chance of a zero, and the size of the counts."

    def measures(self, fit: Estimate) -> dict[str, float]:
        theta = self.theta(fit.solution)
        return {"zeros": float(self.weights @ self.is_zero)} | ({"theta": theta} if theta else {})

    def facts(self, fit: Estimate) -> list[str]:
        seen, due = self._zeros(fit.solution)
        facts = [
            f"The zero part is the {self.zero_link.name} of P({self.zero_label.lower()})",
            f"{plural(seen, 'zero')}, and {number(due, 1)} expected",
        ]
        if (theta := self.theta(fit.solution)) == np.inf:
            facts.append(
                "Theta is unbounded: there is no overdispersion, and this is the Poisson fit"
            )
        elif theta is not None:
            error = theta * fit.covariance.se()[-1]
            facts.append(f"Theta {number(theta, digits=4)} (std. error {number(error)})")
        return facts

    def findings(self, fit: Estimate) -> Iterator[Finding]:
        statistic = float(np.sum(fit.rows.pearson**2))
        ratio, test = statistic / fit.df_resid, Test.chi_squared(statistic, fit.df_resid)
        if not self.has_theta and ratio > 1.1 and test.p_value < 0.05:
            yield Finding(
                "dispersion",
                f"Even with the zeros allowed for, the counts vary {number(ratio, 1)} times as "
                f"much as the model expects ({p_phrase(test.p_value)}); try the negative binomial.",
                not fit.errors.is_robust,
            )
        seen, due = self._zeros(fit.solution)
        text = f"The data have {plural(seen, 'zero')}, and the model expects {count(round(due))}."
        yield Finding("zeros", text, concern=False)

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        arguments = given.rows | ({"dist": '"negbin"'} if self.has_theta else {})
        if self.zero_link.name != "logit":
            arguments["link"] = link_in_r(self.zero_link)
        return RCall(f"pscl::{self.r_function}", given.formula, arguments, ("pscl",))
