"""From a registered kind of model and its options to what users hold."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pkgutil import resolve_name

import pandas as pd

from glmlib.catalogue import MODEL_TYPES
from glmlib.errors import choose
from glmlib.fits import specialised
from glmlib.fits.fit import Fit
from glmlib.models.contract.covariance import Errors
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.model import Model


@dataclass(frozen=True, eq=False)
class Recipe:
    """A model as it was asked for, from which it and its variants can be made."""

    kind: str
    options: Mapping[str, object]
    data: pd.DataFrame

    def model(self) -> Model:
        given = {k: v for k, v in self.options.items() if k not in ("vcov", "cluster")}
        builder = choose("type of model", self.kind, MODEL_TYPES).builder
        return resolve_name(builder)(data=self.data, **given)

    @property
    def errors(self) -> Errors:
        return Errors(self.options.get("vcov"), self.options.get("cluster"))  # type: ignore[arg-type]

    def with_options(self, **changes: object) -> Recipe:
        return replace(self, options={**self.options, **changes})

    def estimate(self) -> Estimate:
        return Estimate(self.model(), errors=self.errors).announce()

    def fit(self) -> Fit:
        return as_fit(self.kind, self.estimate())


def as_fit(kind: str, estimate: Estimate) -> Fit:
    name = MODEL_TYPES[kind].fit_class
    return (getattr(specialised, name) if name else Fit)(estimate)
