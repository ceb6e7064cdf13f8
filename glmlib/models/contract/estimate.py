"""A model with its solution and its errors: the numbers of a fit, for the layers that use them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import cached_property, lru_cache, wraps
from typing import Protocol, Self, TypeVar

import numpy as np
import pandas as pd

from glmlib.design.formulas.algebra import Term
from glmlib.design.matrices import Matrix
from glmlib.design.rows.clusters import Clusters
from glmlib.design.rows.scenario import NewRows, Scenario
from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError, unknown, warn
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.foundation.parallel import serial_blas
from glmlib.foundation.progress import progress
from glmlib.models.contract.capabilities import (
    AsGlm,
    ChangesTerms,
    FamilyMean,
    FreeDispersion,
    Pooling,
    QuantileResiduals,
    RandomTerms,
    RestrictedLikelihood,
    able,
)
from glmlib.models.contract.common_troubles import troubles_of, troubles_of_errors
from glmlib.models.contract.covariance import Covariance, Errors, cluster_df, covariance_of
from glmlib.models.contract.model import Model, Rowwise, joined, rows_of
from glmlib.models.contract.prediction import Predictor, moves_along, sizes_of
from glmlib.models.contract.troubles import Trouble

_OWN_ERRORS = Errors()


_Found = TypeVar("_Found")
_MOST_NEIGHBOURS = 50


class Fitted(Protocol):
    """What users hold. It hands over its estimate as a path hands its text to `os.fspath`."""

    def __estimate__(self) -> Estimate: ...


def is_fit(thing: object) -> bool:
    return hasattr(thing, "__estimate__")


def estimate_of(fit: Fitted) -> Estimate:
    if not is_fit(fit):
        raise ModelError(f"this needs a fit, such as glmlib.glm gives, not a {type(fit).__name__}")
    return fit.__estimate__()


def gathered(
    fits: Fitted | Iterable[Fitted] | Mapping[str, Fitted],
) -> tuple[list[str], list[Estimate]]:
    """One fit, a list of them or a mapping: the names, if they have any, and the estimates."""
    if isinstance(fits, Mapping):
        return list(fits), list(map(estimate_of, fits.values()))
    return [], list(map(estimate_of, fits if isinstance(fits, Iterable) else [fits]))


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index:
    """Making one costs a tenth of a small fit."""
    return pd.Index(names)


def _repeatably(model: Model) -> AbstractContextManager[None]:
    """So that no bit depends on the number of threads. BLAS would not share out less than this."""
    return serial_blas() if model.y.size * len(model.names) > 5_000 else nullcontext()


def _unrestricted(model: Model) -> Model:
    return model.by_maximum_likelihood() if isinstance(model, RestrictedLikelihood) else model


def _summed(find: Callable[[Estimate], _Found]) -> cached_property[_Found]:
    """A cached property that sums over rows."""

    @wraps(find)
    def repeatable(fit: Estimate) -> _Found:
        with _repeatably(fit.model):
            return find(fit)

    return cached_property(repeatable)


class Estimate:
    #: The path by which `glmlib.step` chose this fit, if it did.
    steps: pd.DataFrame | None = None

    def __init__(
        self, model: Model, solution: Solution | None = None, errors: Errors = _OWN_ERRORS
    ) -> None:
        self.model, self.traits = model, model.traits
        own_vcov = self.traits.own_vcov
        self.errors = Errors(own_vcov) if errors.is_default and own_vcov else errors
        if solution is None:
            with progress("Fitting"), _repeatably(model):
                solution = model.solve()
        self.solution = solution

    def __estimate__(self) -> Estimate:
        return self

    def refit(self, model: Model) -> Estimate:
        """With that model's own errors, as a likelihood needs."""
        if model is not self.model:
            return Estimate(model)
        return self if self.errors.is_default else Estimate(model, self.solution)

    def with_terms(self, terms: Sequence[Term]) -> Estimate:
        """With the model's own errors. Tests and searches try the same terms, so a few are kept."""
        known = self._neighbours
        found = Estimate(able(self.model, ChangesTerms).with_terms(terms), known.get(tuple(terms)))
        if len(known) < _MOST_NEIGHBOURS:
            known[tuple(terms)] = found.solution
        return found

    @cached_property
    def _neighbours(self) -> dict[tuple[Term, ...], Solution]:
        return {tuple(self.model.terms): self.solution}

    def _with_known_theta(self) -> Model:
        if not self.traits.estimates_theta:
            return self.model
        return self.model.changed(family=able(self.model, FamilyMean).family_at(self.solution))

    def held_fixed(self) -> Estimate:
        """With any shape parameter of its family, such as theta, taken as known."""
        return self.refit(self._with_known_theta())

    def for_comparison(self) -> Estimate:
        """The fit to use when terms are tested or coefficients profiled."""
        # R holds theta fixed down an analysis of deviance, so that the deviances are comparable.
        return self.refit(_unrestricted(self._with_known_theta()))

    def for_selection(self) -> Estimate:
        """The fit whose likelihood may be compared across different terms."""
        return self.refit(_unrestricted(self.model))

    def with_free_dispersion(self, errors: Errors = _OWN_ERRORS) -> Estimate:
        """The same fit by quasi-likelihood. No row's residual or leverage changes."""
        model = able(self.model, FreeDispersion).with_free_dispersion()
        other = Estimate(model, self.solution, errors)
        if type(model) is type(self.model):
            other.rows = rows_of(model, self.solution, self.rows)
            vars(other).update({"leverage": self.leverage} if "leverage" in vars(self) else {})
        return other

    def with_errors(self, kind: str | None, cluster: Clusters) -> Estimate:
        """With neither, the errors stay as they are."""
        if kind is None and cluster is None:
            return self
        other = Estimate(self.model, self.solution, Errors.asked(kind, cluster, self.model))
        return other.announce(besides=self.troubles)

    @property
    def troubles(self) -> list[Trouble]:
        found = list(troubles_of(self.model, self.solution))
        if not self.errors.is_default:
            found += troubles_of_errors(self.model, self.covariance, bool(self._cluster_df))
        return found

    def announce(self, besides: list[Trouble] | None = None) -> Self:
        for trouble in self.troubles:
            if trouble.category and trouble not in (besides or ()):
                warn(trouble.message, trouble.category)
        return self

    def position(self, name: str) -> int:
        """Where a coefficient is, from its name or from its label in reports."""
        for names in (self.model.names, self.labels):
            if name in names:
                return names.index(name)
        raise ModelError(unknown("coefficient", name, self.model.names))

    @property
    def labels(self) -> list[str]:
        """The coefficients' names as a report shows them."""
        return [coefficient.label for coefficient in self.model.coefficients]

    @property
    def has_random_terms(self) -> bool:
        return isinstance(self.model, RandomTerms)

    @property
    def problem(self) -> GlmProblem | None:
        """The model as arrays, if it is a GLM."""
        return self.model.problem() if isinstance(self.model, AsGlm) else None

    @property
    def is_plain_glm(self) -> bool:
        return isinstance(self.model, AsGlm) and self.model.is_plain_glm()

    def predictors(self, new: NewRows | None = None, random: bool = True) -> list[Predictor]:
        """The model's, with any random effects. They are NaN where the data cannot tell them."""
        model, space = self.model, self.solution.null_space
        found = model.predictors(self.solution, new)
        if random and isinstance(model, RandomTerms):
            found[0] = replace(found[0], eta=found[0].eta + model.random_part(self.solution, new))
        if new is None or space is None:
            return found
        if model.outcome.ratio_name:
            # What only shifts whole strata is taken as zero in the fitted rows, and so in new ones.
            fitted = model.predictors(self.solution)[0].gradient
            space = space[:, ~moves_along(fitted, space, self.column_sizes).any(axis=0)]
        lost = [self.depends_on(at.gradient, space) & ~np.isnan(at.eta) for at in found]
        if (count := np.any(lost, axis=0).sum()) and not isinstance(new, Scenario):
            warn(
                f"{count} of the predictions depend on aliased coefficients, "
                "which the data do not determine, and are NaN"
            )
        pairs = zip(found, lost, strict=True)
        return [replace(at, eta=np.where(rows, np.nan, at.eta)) for at, rows in pairs]

    @cached_property
    def column_sizes(self) -> Array:
        return sizes_of(self.model.predictors(self.solution))

    def depends_on(self, gradient: Matrix, space: Array | None) -> Array:
        """Whether each row of gradient @ parameters moves along any direction in `space`."""
        if space is None:
            return np.zeros(gradient.shape[0], dtype=bool)
        return np.asarray(moves_along(gradient, space, self.column_sizes).any(axis=1))

    def predictor(self, new: NewRows | None = None, random: bool = True) -> Predictor:
        """The one outcome, on the scale of its link."""
        if self.model.outcome.categories:
            raise self.model.cannot("give a single predictor")
        return joined(self.model, self.predictors(new, random))

    def wald_test(self, matrix: Array, values: Array | float = 0.0) -> Test:
        """Of matrix @ coefficients = values: F where the dispersion is estimated."""
        spread, gap = self.covariance.root_of(matrix), matrix @ self.solution.params - values
        lengths = np.linalg.norm(spread, axis=1)
        if not (lengths > 0).all():
            raise ModelError(
                "a row of the hypothesis has no standard error, so it cannot be tested"
            )
        spread, gap = spread / lengths[:, None], gap / lengths
        shortest, _, rank, _ = np.linalg.lstsq(spread, gap, rcond=1e-10)
        if min(self.covariance.clusters.values(), default=np.inf) <= np.linalg.matrix_rank(matrix):
            raise ModelError("there are too few clusters to test so many coefficients at once")
        if not np.allclose(spread @ shortest, gap, atol=1e-6 * (1 + np.abs(gap).max())):
            raise ModelError("the rows of the hypothesis contradict one another")
        if (df := self._joint_df(matrix)) is not None:
            return Test.f(shortest @ shortest / rank, int(rank), df)
        if self.traits.estimates_dispersion:
            return Test.f(shortest @ shortest / rank, int(rank), self.df_resid)
        return Test.chi_squared(shortest @ shortest, int(rank))

    def df_of(self, gradient: Array, otherwise: float) -> Array:
        """For a test of each row of gradient @ parameters."""
        own = self._own_df(gradient)
        return np.full(len(gradient), otherwise) if own is None else own

    @cached_property
    def _cluster_df(self) -> Callable[[Array], Array] | None:
        return cluster_df(self)

    def _own_df(self, gradient: Array) -> Array | None:
        if self._cluster_df:
            return self._cluster_df(np.nan_to_num(gradient))
        if self.errors.is_robust or not isinstance(self.model, RestrictedLikelihood):
            return None
        return self.model.contrast_df(self.solution, gradient)

    def _joint_df(self, matrix: Array) -> float | None:
        """Fai and Cornelius's: the F whose mean is that of the independent t tests within it."""
        values, vectors = np.linalg.eigh(self.covariance.between(matrix))
        each = self._own_df(vectors[:, values > 1e-14 * values[-1]].T @ matrix)
        if each is None or np.ptp(np.minimum(each, 1e12)) < 1e-8:
            return None if each is None else float(each.mean())
        if each.min() <= 2:
            return 2.0
        return float(2 + 2 / np.mean(2 / (each - 2)))

    def test_of_zeros(self, positions: Sequence[int], values: Array | float = 0.0) -> Test:
        """Wald's, passing over the aliased. It is NaN where no such test exists."""
        kept = ~np.isin(positions, self.solution.aliased)
        matrix = np.eye(len(self.solution.params))[np.array(positions, dtype=int)[kept]]
        if len(matrix) and not np.isin(positions, self.solution.infinite).any():
            with suppress(ModelError):
                return self.wald_test(matrix, np.broadcast_to(values, len(kept))[kept])
        return Test(np.nan, len(matrix), np.nan, self.reference_df)

    def by_row(self, values: Array, name: str) -> pd.Series | pd.DataFrame:
        if categories := self.model.outcome.categories:
            return pd.DataFrame(values, self.model.index, list(categories))
        return pd.Series(values, self.model.index, name=name)

    def _by_name(self, values: Array, name: str) -> pd.Series:
        index = _index(tuple(self.model.names)).view()
        return pd.Series(values[: len(index)], index, name=name, copy=False)

    def _marked(self, values: Array, infinite: Array | float) -> Array:
        solution = self.solution
        if solution.aliased:
            values[list(solution.aliased)] = np.nan
        if solution.free_space is not None:
            values[solution.infinite] = infinite
        return values

    @cached_property
    def pooled(self) -> Estimate:
        model = self.model.pooled() if isinstance(self.model, Pooling) else self.model
        return self if model is self.model else Estimate(model, self.solution)

    @_summed
    def rows(self) -> Rowwise:
        return rows_of(self.model, self.solution)

    @_summed
    def leverage(self) -> Array:
        found = np.fmax(self.model.leverage(self.solution), 0)
        return np.fmin(found, 1, out=found)

    @property
    def probability_range(self) -> tuple[Array, Array]:
        return able(self.model, QuantileResiduals).probability_range(self.solution)

    @_summed
    def covariance(self) -> Covariance:
        return covariance_of(self)

    @property
    def reference_df(self) -> float:
        """Degrees of freedom for t tests; infinite when the dispersion is known."""
        return self.df_resid if self.traits.estimates_dispersion else np.inf

    @property
    def coefficient_df(self) -> Array:
        return self.df_of(np.eye(len(self.coef), len(self.solution.params)), self.reference_df)

    @property
    def has_own_df(self) -> bool:
        """Whether each test has degrees of freedom of its own."""
        return self._own_df(np.eye(1, len(self.solution.params))) is not None

    @property
    def statistic_name(self) -> str:
        return "t" if np.isfinite(self.coefficient_df).any() else "z"

    @property
    def interval_df(self) -> float:
        return self.reference_df if self.traits.t_intervals else np.inf

    @property
    def means_df(self) -> float:
        return {"residual": self.df_resid, "rank": self.rank}.get(self.traits.means_df, np.inf)

    @property
    def sample_size(self) -> int:
        return self.traits.sample_size or self.n_obs

    @property
    def formula(self) -> str:
        return self.model.formula

    @cached_property
    def coef(self) -> pd.Series:
        solution, way = self.solution, self.solution.direction
        limits = np.inf if way is None else np.copysign(np.inf, way[solution.infinite])
        return self._by_name(self._marked(solution.params.copy(), limits), "coef")

    @cached_property
    def se(self) -> pd.Series:
        return self._by_name(self._marked(self.covariance.se(), np.inf), "se")

    @property
    def cov(self) -> pd.DataFrame:
        matrix, infinite = self.covariance.matrix, self.solution.infinite
        undefined = [*self.solution.aliased, *infinite]
        matrix[undefined] = matrix[:, undefined] = np.nan
        matrix[infinite, infinite] = np.inf
        names = self.model.names
        return pd.DataFrame(matrix[: len(names), : len(names)], names, names)

    @property
    def fitted(self) -> pd.Series:
        return self.by_row(self.rows.fitted, "fitted")

    @_summed
    def deviance(self) -> float:
        deviance = float(self.model.deviance(self.solution))
        # What a saturated model leaves is rounding error.
        return 0.0 if 0 < deviance < 1e-8 and self.df_resid == 0 else deviance

    @cached_property
    def null_deviance(self) -> float:
        return self._null.deviance

    @cached_property
    def _null(self) -> Estimate:
        return Estimate(_unrestricted(self._with_known_theta()).null())

    @property
    def r_squared(self) -> float:
        """The share of the null deviance that the model explains."""
        return 1 - self.deviance / self.null_deviance if self.null_deviance > 0 else np.nan

    @property
    def df_null(self) -> float:
        return self._null.df_resid

    @property
    def df_resid(self) -> float:
        return self.model.df_resid(self.solution)

    @property
    def rank(self) -> float:
        return self.model.rank(self.solution)

    @_summed
    def dispersion(self) -> float:
        return self.model.dispersion(self.solution)

    @property
    def deviance_scale(self) -> float:
        """What a difference of deviances is divided by, to be a likelihood ratio."""
        return self.dispersion if self.traits.estimates_dispersion else 1.0

    @_summed
    def loglik(self) -> float:
        return float(self.model.loglik(self.solution))

    @property
    def n_params(self) -> float:
        return self.model.n_params(self.solution)

    @property
    def aic(self) -> float:
        return -2 * self.loglik + 2 * self.n_params

    @property
    def aicc(self) -> float:
        k, spare = self.n_params, self.sample_size - self.n_params - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else np.inf

    @property
    def bic(self) -> float:
        return float(-2 * self.loglik + np.log(self.sample_size) * self.n_params)

    @property
    def n_obs(self) -> int:
        return self.model.n_obs

    @property
    def n_dropped(self) -> int:
        return self.left_out["missing"]

    @property
    def left_out(self) -> dict[str, int]:
        return dict(self.model.design.sample.left_out)

    @property
    def columns_used(self) -> list[str]:
        """All those of the data that the fit or its errors rest on."""
        clusters = self.covariance.clusters if self.errors.is_robust else ()
        frame = self.model.design.frame
        return list(
            dict.fromkeys([*frame.columns_used, *(c for c in clusters if c in frame.columns)])
        )

    @property
    def converged(self) -> bool:
        return bool(self.solution.converged)

    @property
    def iterations(self) -> int:
        return self.solution.iterations

    @property
    def on_boundary(self) -> bool:
        return bool(self.solution.boundary)

    @property
    def aliased(self) -> list[str]:
        return self._listed(self.solution.aliased)

    @property
    def separated(self) -> list[str]:
        return self._listed(self.solution.infinite)

    def _listed(self, positions: Iterable[int]) -> list[str]:
        return [name for j in positions for name in self.model.names[j : j + 1]]
