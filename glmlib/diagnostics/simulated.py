"""Checks against data simulated from the fit, for where raw residuals say little."""

from __future__ import annotations

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.diagnostics.checks import has_counts, is_binary
from glmlib.foundation.arrays import Array, Seed
from glmlib.foundation.parallel import row_by_row
from glmlib.foundation.progress import progress
from glmlib.inference.resampling import simulated
from glmlib.models.contract.capabilities import FamilyMean, able
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of

SHAPE, DISPERSION, GROUPED, ZEROS = "Quantile residuals", "Dispersion", "Grouped residuals", "Zeros"
_MOST_BINS = 20
#: With fewer, the noise that quantile residuals add hides more than they show.
_FEWEST_ROWS = 30
_MOST_ROWS = 100_000


def bins_of(fit: Estimate) -> Array:
    """Each row's group by fitted value, in groups of about equal size; ties stay together."""
    fitted, used = fit.rows.fitted.round(12), fit.model.weights > 0
    count = int(np.clip(np.sqrt(used.sum()), 3, _MOST_BINS))
    cuts = np.unique(
        np.quantile(np.sort(fitted[used]), np.linspace(0, 1, count + 1)[1:-1], method="lower")
    )
    (bins,) = row_by_row(lambda own: [np.asarray(cuts.searchsorted(own))], fitted)
    return (np.cumsum(np.bincount(bins) > 0) - 1)[bins]


def is_simulable_count(fit: Estimate) -> bool:
    """New random effects would put simulations far from the fitted means."""
    return _has_plain_counts(fit) and not fit.has_random_terms


def _has_plain_counts(fit: Estimate) -> bool:
    """A weight that repeats a row is no part of its distribution, so such rows will not do."""
    model = fit.model
    if not isinstance(model, FamilyMean) or not has_counts(fit):
        return False

    def is_plain(y: Array, weights: Array, trials: Array) -> list[Array]:
        is_whole = np.abs(y * trials - (whole := np.rint(y * trials))) <= 1e-8 + 1e-5 * whole
        return [is_whole & ((weights == trials) | (weights == 0))]

    is_repeated = is_binary(fit) and model.weights.max() > 1
    return not is_repeated and bool(
        row_by_row(is_plain, model.y, model.weights, model.trials)[0].all()
    )


def is_routine(fit: Estimate) -> bool:
    """Whether these checks are part of the fit's diagnostics, unasked."""
    return _FEWEST_ROWS <= fit.n_obs <= _MOST_ROWS and is_simulable_count(fit)


def is_coarse(fit: Estimate) -> bool:
    """Whether the counts are so small that ordinary residuals fall in stripes, whatever the fit."""
    if fit.n_obs < _FEWEST_ROWS or not _has_plain_counts(fit):
        return False
    model, mu = fit.model, fit.rows.fitted
    rarer = np.minimum(mu, 1 - mu) if model.outcome.is_probability else mu
    expected = able(model, FamilyMean).trials * np.asarray(rarer)
    small = np.count_nonzero((expected < 3) & (used := model.weights > 0))
    return bool(np.median(expected[used]) < 3 if 2 * small == fit.n_obs else 2 * small > fit.n_obs)


@documented
@progress("Simulating from the fit")
def simulation_checks(fit: Fitted, n: int = 199, seed: Seed = 0) -> pd.DataFrame:
    """Statistics of the data beside their mean and 95% range in `n` simulations from the fit.

    They are the distance of the quantile residuals from their distribution, the dispersion, and
    the number of zeros; for a binary response, the dispersion among groups by fitted probability.
    Nothing is refitted, so the p-values err on the large side.

    :returns: A frame of `observed`, `expected`, `low`, `high` and `p_value`, with a row a check.

    >>> print(glmlib.simulation_checks(counts).observed["Zeros"])
    0.0
    """
    fit, rng = estimate_of(fit), np.random.default_rng(seed)
    if not is_simulable_count(fit):
        raise fit.model.cannot(
            "be checked by simulation, which needs unweighted, independent counts"
        )
    model, mu = fit.model, fit.rows.fitted
    family, weights, used = (
        able(model, FamilyMean).family_at(fit.solution),
        model.weights,
        model.weights > 0,
    )
    variance, bins = np.maximum(weights * family.variance(mu), 1e-300), bins_of(fit)
    spread = np.maximum(np.bincount(bins, variance), 1e-300)

    def statistics(y: Array) -> dict[str, float]:
        gaps = weights * (y - mu)
        if is_grouped:
            return {GROUPED: float(np.mean(np.bincount(bins, gaps) ** 2 / spread))}
        pearson = float(np.mean((gaps**2 / variance)[used]))
        return {DISPERSION: pearson, ZEROS: float(np.count_nonzero(y[used] == 0))}

    is_grouped = is_binary(fit)
    draws = pd.DataFrame([statistics(y) for batch in simulated(fit, n, rng) for y in batch])
    seen = statistics(model.y)
    if is_grouped:
        seen[GROUPED] *= len(spread) / max(len(spread) - 2, 1)  # As Hosmer and Lemeshow allow.
    else:
        seen[DISPERSION] *= used.sum() / max(fit.df_resid, 1)
        below, upto = (side[used] for side in fit.probability_range)
        seen[SHAPE] = _distance_from_uniform(below + rng.random(len(below)) * (upto - below))
        draws[SHAPE] = [_distance_from_uniform(rng.random(len(below))) for _ in range(n)]

    observed = pd.Series(seen)
    above, under = ((count.sum() + 1) / (n + 1) for count in (draws >= observed, draws <= observed))
    either_way = np.minimum(2 * np.minimum(above, under), 1)
    table = {"observed": observed, "expected": draws.mean(), "low": draws.quantile(0.025)}
    table |= {"high": draws.quantile(0.975)}
    p_value = above.where(above.index.isin([SHAPE, GROUPED]), either_way)
    return pd.DataFrame(table | {"p_value": p_value}).loc[list(seen)].rename_axis("check")


def _distance_from_uniform(values: Array) -> float:
    """Kolmogorov's."""
    gaps = np.sort(values) - np.arange(len(values)) / len(values)
    return float(max(gaps.max(), 1 / len(values) - gaps.min()))
