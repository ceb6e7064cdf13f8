"""Facts about a model that decide how it is tested, checked and drawn."""

from __future__ import annotations

from typing import Any, NamedTuple

#: For `Traits.information`, where the two agree.
BOTH = ("expected", "observed")


class Traits(NamedTuple):
    """The defaults are those of a plain fit by maximum likelihood."""

    #: Only models that have the same can be nested.
    distribution: str
    #: Only fits that have the same can be ranked by their likelihoods.
    likelihood_of: str = "likelihood"
    has_likelihood: bool = True
    #: Whether fits can be compared by a likelihood or a quasi-likelihood at all.
    has_deviance: bool = True
    #: Whether the objective is minus twice a log-likelihood that can be profiled and compared.
    can_profile: bool = True
    #: Whether any start that converges leads to the one maximum.
    single_peaked: bool = True
    is_maximum_likelihood: bool = True
    is_penalised: bool = False
    #: Whether the profile is exactly quadratic, so that Wald's intervals are the profile's.
    is_least_squares: bool = False
    #: Whether the response is its predictor plus one normal error.
    has_normal_errors: bool = False
    estimates_dispersion: bool = False
    estimates_theta: bool = False
    #: As BIC counts it, if that is not the number of observations.
    sample_size: int | None = None

    #: The information that its covariance is from: "expected", "observed", or both if they agree.
    information: tuple[str, ...] = ("expected",)
    #: The kind of covariance that it has unasked, if that is a sandwich.
    own_vcov: str | None = None
    #: Whether a clustered covariance is scaled by G / (G - 1), which R's packages do not agree on.
    adjusts_for_clusters: bool = True
    #: Whether tests by a clustered HC2 or HC3 have degrees of freedom of their own.
    has_cluster_df: bool = False
    #: What its own errors take to be independent.
    units: str = "rows"
    #: Whether the errors of its predictor are those of single rows' predictions.
    has_row_errors: bool = True
    #: Whether intervals take Student's t rather than the normal as their reference, as in R.
    t_intervals: bool = False
    #: For marginal means, as emmeans chooses them: "residual", "rank" or "infinite".
    means_df: str = "infinite"

    #: Whether a row's influence is to be judged by its score, and not its residual and leverage.
    influence_by_scores: bool = False
    #: The plots of its diagnostic panel, by their names in `plots.panel`, and their residual.
    diagnostic_plots: tuple[str, ...] = ("residuals", "qq", "spread", "influence")
    plotted_residual: str = "deviance"

    def but(self, **changes: Any) -> Traits:
        return self._replace(**changes)
