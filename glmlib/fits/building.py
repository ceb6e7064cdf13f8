"""From a registered kind of model and its options to what users hold."""

from __future__ import annotations

from pkgutil import resolve_name

from glmlib.catalogue import MODEL_TYPES
from glmlib.errors import choose
from glmlib.fits import specialised
from glmlib.fits.fit import Fit
from glmlib.models.base import Model
from glmlib.models.estimate import Estimate


def build_model(kind: str, **given: object) -> Model:
    return resolve_name(choose("type of model", kind, MODEL_TYPES).builder)(**given)


def as_fit(kind: str, estimate: Estimate) -> Fit:
    name = MODEL_TYPES[kind].fit_class
    return (getattr(specialised, name) if name else Fit)(estimate)
