"""A family's mean, row by row. A column may be long, so each is made only when asked for."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from glmlib.families import Family, Local
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import row_by_row
from glmlib.models.contract.model import Rowwise
from glmlib.models.contract.prediction import Outcome


class MeanRows(Rowwise):
    def __init__(self, y: Array, eta: Array, weights: Array, family: Family, of: Outcome) -> None:
        vars(self).update(y=y, eta=eta)
        self._weights, self._family, self._outcome = weights, family, of

    def _column(self, work: Callable[[Array, Array, Array, Array], Array]) -> Array:
        """A row of zero weight, or one that separation fits exactly, contributes nothing."""

        def of_block(y: Array, eta: Array, mu: Array, weights: Array) -> list[Array]:
            return [np.where((weights == 0) | np.isinf(eta), 0.0, work(y, eta, mu, weights))]

        with np.errstate(all="ignore"):
            return row_by_row(of_block, self.y, self.eta, self.fitted, self._weights)[0]

    def _local(self, y: Array, eta: Array) -> Local:
        return self._family.local(y, eta, self._outcome.link)

    @cached_property
    def fitted(self) -> Array:  # type: ignore[override]
        with np.errstate(all="ignore"):
            return row_by_row(lambda eta: [self._outcome.mean(eta)], self.eta)[0]

    @cached_property
    def deviance(self) -> Array:  # type: ignore[override]
        return self._column(
            lambda y, eta, mu, weights: (
                np.sign(y - mu) * np.sqrt(np.maximum(weights * self._local(y, eta).deviance, 0))
            )
        )

    @cached_property
    def pearson(self) -> Array:  # type: ignore[override]
        variance = self._family.variance
        return self._column(
            lambda y, eta, mu, weights: np.where(
                y == mu, 0, (y - mu) * np.sqrt(weights / variance(mu))
            )
        )

    @cached_property
    def working(self) -> Array:  # type: ignore[override]
        gap = self.y - self.fitted
        with np.errstate(all="ignore"):
            return np.where(gap == 0, 0, gap / self._outcome.link.slope(self.eta))

    @cached_property
    def score(self) -> Array:  # type: ignore[override]
        return self._column(lambda y, eta, mu, weights: weights * self._local(y, eta).score)

    @cached_property
    def weight(self) -> Array:  # type: ignore[override]
        return self._column(lambda y, eta, mu, weights: weights * self._local(y, eta).weight)
