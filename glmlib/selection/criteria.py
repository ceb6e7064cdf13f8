"""Information criteria, with their quasi forms for families that have no likelihood."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.errors import ModelError, require
from glmlib.families import FAMILIES
from glmlib.foundation.parallel import sum_of_squares
from glmlib.inference.scope import check_comparable, check_maximum_likelihood
from glmlib.models.contract.describing import own_criteria
from glmlib.models.contract.estimate import Estimate, Fitted, gathered

_CRITERIA = ["aic", "aicc", "bic"]


class Criteria:
    """Scores candidates. Quasi criteria take one dispersion for all, the largest model's."""

    def __init__(self, name: str, largest: Estimate) -> None:
        check_maximum_likelihood(largest.model)
        name, self.own = name.lower(), list(own_criteria(largest))
        if self.own:
            self.names, self.name = self.own, self.own[0] if name == "aic" else name
            require("criterion", self.name, self.own)
            return
        require("criterion", name, [*_CRITERIA, *(f"q{plain}" for plain in _CRITERIA)])
        self.quasi = name.startswith("q") or not largest.traits.has_likelihood
        self.names = [("q" if self.quasi else "") + plain for plain in _CRITERIA]
        self.name = ("q" if self.quasi else "") + name.removeprefix("q")
        if self.quasi:
            if largest.model.family is None or largest.df_resid <= 0:
                raise largest.model.cannot("estimate the dispersion that quasi-AIC needs")
            self.dispersion = sum_of_squares(largest.rows.pearson) / largest.df_resid

    def __call__(self, fit: Estimate) -> float:
        return self.scores(fit)[self.name]

    def scores(self, fit: Estimate) -> dict[str, float]:
        if self.own:
            return own_criteria(fit)
        if not self.quasi:
            return {name: getattr(fit, name) for name in _CRITERIA}
        k, n, misfit = fit.rank + 1, fit.n_obs, _misfit(fit) / self.dispersion
        small_sample = 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf
        penalties = 2 * k, 2 * k + small_sample, float(np.log(n)) * k
        return {name: misfit + extra for name, extra in zip(self.names, penalties, strict=True)}

    def row(self, fit: Estimate) -> dict[str, float]:
        size = {"n_params": fit.n_params, "df_resid": fit.df_resid, "deviance": fit.deviance}
        return size | self.scores(fit)

    def ranked(self, table: pd.DataFrame) -> pd.DataFrame:
        """Best first, with each model's distance from the best and its Akaike weight."""
        table = table.sort_values(self.name, kind="stable")
        gap = table[self.name] - table[self.name].min()
        table = table.assign(delta=gap, weight=np.exp(-gap / 2) / np.exp(-gap / 2).sum())
        table.attrs["criterion"] = self.name
        return table


def _misfit(fit: Estimate) -> float:
    """Minus twice the Poisson or binomial log-likelihood; for any other family, the deviance."""
    model = fit.model
    assert model.family is not None
    parent = FAMILIES.get(model.family.name.removeprefix("quasi"))
    if parent is None or parent.name not in ("poisson", "binomial"):
        return fit.deviance
    return -2 * model.changed(family=parent).loglik(fit.solution)


@documented
def compare(
    *fits: Fitted | Sequence[Fitted] | Mapping[str, Fitted], criterion: str = "aic"
) -> pd.DataFrame:
    """Rank fits of one response on the same rows, nested or not.

    :param fits: The fits, or one list of them, or a mapping that names them.
    :returns: A frame with a row a model, best first: `n_params`, `df_resid`, `deviance`, the
        criteria, `delta` from the best, and the Akaike `weight`.

    >>> glmlib.compare(glmlib.lm("y ~ 1", data), fit).index.tolist()
    ['y ~ g', 'y ~ 1']
    """
    titles, listed = gathered(fits[0] if len(fits) == 1 else cast("Sequence[Fitted]", fits))
    if not listed:
        raise ModelError("there are no fits to compare")
    check_comparable(listed)
    if len({fit.traits.has_likelihood for fit in listed}) > 1:
        raise ModelError(
            "a quasi family has no likelihood, so it cannot be ranked with one that has"
        )
    families = [fit.model.family for fit in listed if fit.model.family]
    if len({family.discrete for family in families}) > 1:
        raise ModelError("probabilities and densities are not on one scale, so their AICs differ")
    listed = [fit.for_selection() for fit in listed]
    criteria = Criteria(criterion, max(listed, key=lambda fit: fit.n_params))
    names = titles or [fit.formula for fit in listed]
    return criteria.ranked(pd.DataFrame(map(criteria.row, listed), pd.Index(names, name="model")))
