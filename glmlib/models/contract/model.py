"""The contract: what every model offers, so that all else is written once.

A model must give `solve`, `rowwise` and `predictor`. The rest has defaults, or says that it cannot.
Other code asks a model these things, and never what class it is.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from glmlib.design.coefficients import Coefficient
from glmlib.design.formulas.formula import Formula, Term
from glmlib.design.matrices import Matrix
from glmlib.design.rows.data import Data
from glmlib.design.rows.scenario import NewRows, Scenario
from glmlib.design.rows.variables import Variable
from glmlib.design.terms import Design
from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.linalg import along, moves, spans
from glmlib.engine.newton import Point
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError, warn
from glmlib.families import Family
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.language.r_text import NotInR
from glmlib.links import Link
from glmlib.models.contract.in_r import ArgumentsInR, RCall
from glmlib.models.contract.troubles import Finding, Trouble

if TYPE_CHECKING:
    from glmlib.models.contract.estimate import Estimate

#: Parameters fixed at given values, by position.
Held = Mapping[int, float]


@dataclass(frozen=True)
class Rowwise:
    """A fit seen row by row. Residuals are not yet scaled by the dispersion."""

    y: Array
    fitted: Array
    eta: Array
    deviance: Array
    pearson: Array
    working: Array
    #: Each row's score and expected information for eta.
    score: Array
    weight: Array
    #: Observed less expected, where that is not `y - fitted`.
    response: Array | None = None


@dataclass(frozen=True)
class Predictor:
    """The predictor at some rows, with its derivatives in the parameters."""

    eta: Array
    gradient: Matrix


class Model(ABC):
    """Data and a likelihood, not yet fitted."""

    design: Design
    #: The response and prior weights. Rows of zero weight take no part in the fit.
    y: Array
    weights: Array
    #: Of a model for a family's mean. An ordinal model has a link too.
    family: Family | None = None
    link: Link | None = None
    #: Those of a response that has several. Fitted values then have a column for each.
    categories: Sequence[str] = ()
    #: The label that counts as a success, when a binary response came as two labels.
    success: str | None = None
    #: Where the response was seen, if it can be censored.
    observed: Array | None = None
    #: Each row's number of trials, for a model that has a family.
    trials: Array
    estimates_dispersion = False
    has_likelihood = True
    #: Whether the objective is minus twice a log-likelihood that can be profiled and compared.
    can_profile = True
    #: Whether intervals take Student's t rather than the normal as their reference, as in R.
    t_intervals = False
    #: Whether any start that converges leads to the one maximum.
    single_peaked = True
    #: Whether the profile is exactly quadratic, so that Wald's intervals are the profile's.
    is_least_squares = False
    is_maximum_likelihood = True
    is_penalised = False
    has_random_terms = False
    #: Whether fits can be compared by a likelihood or a quasi-likelihood at all.
    has_deviance = True
    #: Whether the errors of `predictor` are those of single rows' predictions.
    has_row_errors = True
    #: The kind of covariance that it has unasked, if that is a sandwich.
    own_vcov: str | None = None
    #: Whether a clustered covariance is scaled by G / (G - 1), which R's packages do not agree on.
    adjusts_for_clusters = True
    #: Whether a row's influence is to be judged by its score, and not its residual and leverage.
    influence_by_scores = False
    #: The plots of its diagnostic panel, by their names in `plots.panel`.
    diagnostic_plots: tuple[str, ...] = ("residuals", "qq", "spread", "influence")
    #: The kind of residual that they show.
    plotted_residual = "deviance"
    #: What its own errors take to be independent.
    units = "rows"
    #: What exp(coefficient) is, if the model has no scale but that of such ratios.
    ratio_name: str | None = None
    #: Parameters that follow the coefficients in a solution. They have errors, but are in no table.
    unlisted: Sequence[Coefficient] = ()

    # What the model is.

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def distribution(self) -> str:
        """Only models that have the same one can be nested."""
        return type(self).__name__.lower()

    @property
    def estimates_theta(self) -> bool:
        return False

    @property
    def has_normal_errors(self) -> bool:
        """Whether the response is its predictor plus one normal error."""
        names = (getattr(part, "name", None) for part in (self.family, self.link))
        return tuple(names) == ("gaussian", "identity")

    @property
    def offers_firth(self) -> bool:
        return False

    @property
    def problem(self) -> GlmProblem | None:
        """The model as arrays, if it is a GLM."""
        return None

    @property
    def is_plain_glm(self) -> bool:
        """Whether fitting `problem` as it stands, to any response, is fitting this model."""
        return False

    @property
    def held_values(self) -> Mapping[str, float]:
        """Parameters that the formula has, but that were given and not estimated."""
        return {}

    @property
    def index(self) -> pd.Index:
        return self.design.index

    @property
    def coefficients(self) -> list[Coefficient]:
        return self.design.coefficients

    @property
    def parameters(self) -> list[Coefficient]:
        return [*self.coefficients, *self.unlisted]

    @property
    def names(self) -> list[str]:
        return [coefficient.name for coefficient in self.coefficients]

    @property
    def labels(self) -> list[str]:
        """The coefficients' names as a report shows them."""
        return [coefficient.label for coefficient in self.coefficients]

    @property
    def formula(self) -> str:
        return str(self.design.formula)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.design.formula.terms

    @property
    def variables(self) -> dict[str, Variable]:
        """Those of all the model's terms."""
        return {name: self.design.frame[name] for name in self.design.formula.variables}

    @property
    def columns(self) -> list[str]:
        """Those of the data that the terms use."""
        return _columns_of(self.variables.values())

    def columns_beside(self, column: str) -> list[str]:
        """The other columns that share a term with this one, and so can modify its effect."""
        variables = self.variables
        terms = dict.fromkeys(coefficient.term for coefficient in self.coefficients)
        each = (_columns_of(variables[name] for name in term) for term in terms)
        shared = (other for columns in each if column in columns for other in columns)
        return [other for other in dict.fromkeys(shared) if other != column]

    @property
    def offset(self) -> Array:
        return self.design.offset()

    def dependent_groups(self) -> dict[str, Array]:
        """Each row's code in each grouping within which the rows are not independent."""
        return {}

    @property
    def n_obs(self) -> int:
        return int(np.count_nonzero(self.weights))

    @property
    def n_separated(self) -> int:
        """The rows whose weight was taken away, since their group's effect is infinite."""
        return 0

    @property
    def sample_size(self) -> int:
        """As BIC counts it."""
        return self.n_obs

    @property
    def likelihood_of(self) -> str:
        """Only fits that have the same can be ranked by their likelihoods."""
        return "likelihood"

    # Related models.

    def changed(self, **attributes: object) -> Self:
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def with_terms(self, terms: Sequence[Term]) -> Self:
        """The same kind of model, on the same rows, with other terms."""
        return self.changed(design=self.design.with_terms(terms))

    def with_formula(self, formula: Formula) -> Self:
        """The same kind of model, on the same rows, with any part of its formula changed."""
        if formula == replace(self.design.formula, terms=formula.terms):
            return self.with_terms(formula.terms)
        return self.with_design(Design(formula, self.design.frame))

    def with_variables(self, changed: Mapping[str, Variable]) -> Self:
        """The same model, with some variables coded or scaled otherwise."""
        return self.with_design(
            Design(self.design.formula, self.design.frame.with_variables(changed))
        )

    def with_design(self, design: Design) -> Self:
        other = self.changed()
        other._take(design)
        return other

    def _take(self, design: Design) -> None:
        """Set all that follows from the design, the response included."""
        raise self.cannot("change its response, offset or intercept")

    def with_response(self, y: Array) -> Self:
        return self.changed(y=y)

    def contains(self, smaller: Model) -> bool:
        """Whether a model of the same kind, on the same rows, is a special case of this one."""
        return design_contains(self.design, smaller.design)

    def pooled(self) -> Model:
        """The same likelihood, in the rows that residuals are best judged by."""
        return self

    def held_fixed(self, solution: Solution) -> Model:
        """The model with any shape parameter of its family, such as theta, taken as known."""
        return self

    def for_comparison(self, solution: Solution) -> Model:
        """The model to use when terms are tested or coefficients profiled."""
        # R holds theta fixed down an analysis of deviance, so that the deviances are comparable.
        return self.held_fixed(solution).for_selection()

    def for_selection(self) -> Model:
        """The model whose likelihood may be compared across different terms."""
        return self

    def null(self) -> Model:
        """With nothing but any intercept and offset."""
        return self.with_terms(())

    def with_reduced_bias(self) -> Model:
        raise self.cannot("reduce its bias")

    def with_free_dispersion(self) -> Model:
        """The same mean, with the same solution, and a variance scaled to the data."""
        raise self.cannot("estimate a dispersion")

    def with_separate_slopes(self) -> Model:
        raise self.cannot("test proportional odds; that is for glmlib.ordinal")

    # Fitting and predicting.

    @abstractmethod
    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution: ...

    @abstractmethod
    def rowwise(self, solution: Solution) -> Rowwise: ...

    @abstractmethod
    def predictor(self, solution: Solution, new: NewRows | None = None) -> Predictor: ...

    def mean(self, eta: Array) -> Array:
        """From the predictor's scale to the response's."""
        return eta

    def mean_slope(self, eta: Array) -> Array:
        return np.ones_like(eta)

    @property
    def predictor_names(self) -> Sequence[str]:
        """If there are several linear predictors."""
        return ()

    def predictors(self, solution: Solution, scenario: Scenario) -> list[Predictor]:
        """All that the outcomes depend on, for an average group, estimable or not."""
        return [linear_predictor(solution, *self.design.encode(scenario), new=False)]

    def outcomes(self, eta: Array) -> tuple[Array, Array]:
        """From n by k predictors: the n by c means or probabilities, and their slopes."""
        with np.errstate(all="ignore"):
            slopes = np.where(np.isinf(eta), 0, self.mean_slope(eta))
        return self.mean(eta), slopes[:, :, None]

    @property
    def outcome_name(self) -> str:
        """What `outcomes` are of the response, such as its "mean" or its "probability"."""
        return "mean"

    @property
    def outcome_bounds(self) -> tuple[float, float]:
        if self.categories:
            return 0, 1
        return self.family.bounds if self.family else (-np.inf, np.inf)

    # Measures of the fit.

    def deviance(self, solution: Solution) -> float:
        return solution.objective

    def loglik(self, solution: Solution) -> float:
        return -solution.objective / 2

    def rank(self, solution: Solution) -> float:
        return len(solution.params) - len(solution.aliased)

    def n_params(self, solution: Solution) -> float:
        """The count that information criteria charge for."""
        return self.rank(solution)

    def df_resid(self, solution: Solution) -> float:
        return self.n_obs - self.rank(solution)

    def dispersion(self, solution: Solution) -> float:
        return 1.0

    def means_df(self, solution: Solution) -> float:
        """For tests of marginal means, as emmeans chooses them."""
        return np.inf

    def contrast_df(self, solution: Solution, gradient: Array) -> Array | None:
        """For each row of gradient @ parameters, if tests have degrees of freedom of their own."""
        return None

    def family_at(self, solution: Solution) -> Family:
        """With any shape parameter at its estimate."""
        raise self.cannot("give a variance function")

    def leverage(self, solution: Solution) -> Array:
        gradient = self.predictor(solution).gradient
        return self.rowwise(solution).weight * gradient.row_norms(solution.root)

    def proportional_hazards(self, solution: Solution) -> dict[str, Test]:
        """A test for each term, and last for all together."""
        raise self.cannot("test proportional hazards; that is for glmlib.cox")

    def drift(self, fit: Estimate) -> pd.DataFrame:
        """At each event, a rough estimate of each coefficient at that time."""
        raise self.cannot("show its coefficients over time; that is for glmlib.cox")

    def survival_curves(
        self, fit: Estimate, new: Data | None, times: Sequence[float] | None, level: float
    ) -> pd.DataFrame:
        raise self.cannot("give survival curves; that is for glmlib.cox")

    def row_scores(self, solution: Solution) -> Array:
        """Each row's share of the score, with a column for each parameter."""
        return self.rowwise(solution).score[:, None] * self.predictor(solution).gradient.dense()

    def expected_information(self, solution: Solution) -> Array:
        """In the coordinates of `solution.root`, in which the fit's own information is I."""
        return np.eye(solution.root.shape[1])

    def observed_information(self, solution: Solution) -> Array:
        """In the same coordinates."""
        raise self.cannot("give observed information")

    def point_at(self, smaller: Model, solution: Solution) -> Point:
        """This model's score and information at the fit of a model nested in it."""
        raise self.cannot("give a score test")

    # Simulation.

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        """New responses from the fitted model, stacked along the first axis."""
        raise self.cannot("be simulated")

    def probability_range(self, solution: Solution) -> tuple[Array, Array]:
        """P(Y < y) and P(Y <= y) for each row."""
        raise self.cannot("give quantile residuals")

    def count_chances(self, solution: Solution, count: int, new: NewRows | None = None) -> Array:
        """P(Y = count) for each row."""
        raise self.cannot("give the probabilities of counts")

    def new_response(
        self, solution: Solution, rng: np.random.Generator, eta: Array, weights: Array
    ) -> Array:
        """A future response at each value of the predictor."""
        raise self.cannot("give prediction intervals")

    # In words.

    def facts(self, fit: Estimate) -> list[str]:
        """Lines for the summary that only this kind of model has."""
        return []

    def family_facts(self, fit: Estimate) -> list[str]:
        """Those of them that are about the response's distribution."""
        return []

    @property
    def scope(self) -> str:
        """A sentence on what its effects are effects for, where a reader could mistake that."""
        return ""

    def measures(self, fit: Estimate) -> dict[str, float]:
        """What `glance` gives for this kind of model alone."""
        return {}

    def own_criteria(self, fit: Estimate) -> dict[str, float]:
        """For choosing among fits, if it has none that come from a deviance. The first leads."""
        return {}

    def variance_table(self, solution: Solution) -> pd.DataFrame | None:
        """Of any random effects: their group, effect, variance, sd and correlation."""
        return None

    def group_effects(self, solution: Solution) -> dict[str, pd.DataFrame]:
        """For each grouping of random or absorbed effects, those, with a row a level."""
        return {}

    def troubles(self, solution: Solution) -> list[Trouble]:
        """Those that only this kind of model can have."""
        return []

    def findings(self, fit: Estimate) -> Iterator[Finding]:
        """From checks that only this kind of model has."""
        return iter(())

    def boundary_note(self, fit: Estimate) -> str:
        count = fit.solution.boundary
        return f"{count} fitted {'mean is' if count == 1 else 'means are'} on the edge of the range"

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        raise NotInR(f"this model ({self.title})")

    def cannot(self, what: str) -> ModelError:
        return ModelError(f"this model ({self.title}) cannot {what}")


def _columns_of(variables: Iterable[Variable]) -> list[str]:
    return list(dict.fromkeys(c for variable in variables for c in variable.expression.columns))


def linear_predictor(solution: Solution, matrix: Matrix, offset: Array, new: bool) -> Predictor:
    """X beta + offset: infinite where separation carries it off, NaN where it is not estimable."""
    eta = matrix.dot(solution.params) + offset
    known = ~np.isnan(eta)
    if solution.free_space is not None and solution.direction is not None:
        for rows, block in matrix.dense_blocks():
            runaway = along(block, solution.free_space).any(axis=1) & known[rows]
            way = along(block, solution.direction)
            limit = np.where(way > 0, np.inf, np.where(way < 0, -np.inf, np.nan))
            eta[rows] = np.where(runaway, limit, eta[rows])
    if new and solution.null_space is not None:
        unknowable = moves(matrix, solution.null_space).any(axis=1) & known
        if unknowable.any():
            eta[unknowable] = np.nan
            warn(
                f"{unknowable.sum()} of the predictions depend on aliased coefficients, "
                "which the data do not determine, and are NaN"
            )
    return Predictor(eta, matrix)


def design_contains(large: Design, small: Design) -> bool:
    """Whether every linear predictor of the small design is one of the large design's too."""
    order = row_order(large.index, small.index)
    # A mixture with irrational weights is spanned only if each of its parts is.
    mixture = np.sqrt(np.arange(small.matrix.shape[1]) + np.pi)
    lengths = np.sqrt(small.matrix.gram(np.ones(len(small.index))).diagonal())
    targets = small.matrix.dot(mixture / np.where(lengths > 0, lengths, 1)), small.offset()
    return spans(large.matrix, targets[0][order]) and spans(
        large.matrix, targets[1][order] - large.offset()
    )


def row_order(index: pd.Index, other: pd.Index) -> Array | slice:
    """What puts the other's rows in this order, if they have the same labels."""
    if len(index) == len(other) and other.is_unique and index.is_unique and not index.equals(other):
        places = other.get_indexer(index)
        if (places >= 0).all():
            return places
    return slice(None)


def free_places(count: int, held: Held | None) -> tuple[Array, Array]:
    """The positions left free, and a parameter vector with the held values in place."""
    held = held or {}
    params = np.zeros(count)
    params[list(held)] = list(held.values())
    return np.delete(np.arange(count), list(held)), params
