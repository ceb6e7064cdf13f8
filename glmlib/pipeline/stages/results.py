"""One analysis's results, read from the files that its stages wrote."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.engine.solution import Solution
from glmlib.errors import GlmlibError, ModelError, unknown
from glmlib.families import NegativeBinomial, Quasi
from glmlib.fits import specialised
from glmlib.fits.fit import Fit
from glmlib.language.expression import Expression
from glmlib.links import Power
from glmlib.models.additive import Additive
from glmlib.models.base import Model
from glmlib.models.bivariate import Bivariate
from glmlib.models.glm import Glm
from glmlib.models.linear import Linear
from glmlib.models.location_scale import LocationScale
from glmlib.models.mixed import Mixed
from glmlib.models.multinomial import Multinomial
from glmlib.models.nonlinear import Nonlinear
from glmlib.models.ordinal import Ordinal
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import PipelineError
from glmlib.pipeline.analysis.spec import ABOUT_MODEL, TABLE_SECTIONS, Analysis, Entry
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.stages import store

_TYPES: dict[str, tuple[type[Fit], Callable[..., Model]]] = {
    "glm": (specialised.GlmFit, Glm.from_formula),
    "lm": (specialised.LinearFit, Linear.build),
    "nonlinear": (specialised.GlmFit, Nonlinear),
    "gam": (specialised.AdditiveFit, Additive.from_formula),
    "censored": (specialised.LocationScaleFit, LocationScale),
    "location_scale": (
        specialised.LocationScaleFit,
        lambda **given: LocationScale(**{"distribution": "gumbel", **given}),
    ),
    "ordinal": (specialised.CategoricalFit, Ordinal),
    "multinomial": (specialised.CategoricalFit, Multinomial),
    "bivariate": (specialised.CategoricalFit, Bivariate),
    "mixed": (specialised.MixedFit, Mixed),
}


class Unavailable(PipelineError):
    """What was asked for rests on a file that could not be fetched."""


class Results:
    def __init__(self, reader: Reader, analysis: Analysis) -> None:
        self.reader, self.analysis = reader, analysis
        self.records: dict[str, Any] = {}
        self.datasets: dict[str, pd.DataFrame] = {}
        self.fits: dict[str, Fit] = {}
        self.entries: dict[str, Entry] = {
            entry.id: entry
            for section in (*TABLE_SECTIONS.values(), "figures")
            for entry in analysis.entries(section)
        }
        self.selected = [key for key, entry in self.entries.items() if entry.kind == "step"]
        self.model_names = [*analysis.section("models"), *self.selected]
        self.names = list(
            dict.fromkeys([*analysis.section("data"), *self.model_names, *self.entries])
        )

    def record(self, stage: str) -> Any:
        if stage not in self.records:
            self.records[stage] = self.reader.findings(Job(stage, self.analysis.name))
        return self.records[stage]

    def file(self, stage: str, name: str) -> bytes:
        return self.reader.read(f"{Job(stage, self.analysis.name).folder}/{name}")

    def stage_of(self, key: str) -> str:
        section = self.entries[key].section if key in self.entries else "estimates"
        return next((stage for stage, own in TABLE_SECTIONS.items() if own == section), section)

    def described(self, stage: str, group: str, key: str) -> Any:
        if key not in self.record(stage)[group]:
            raise Unavailable(f"{key} needs a file that could not be fetched")
        return self.record(stage)[group][key]

    def stored(self, stage: str, described: Mapping[str, Any]) -> pd.DataFrame:
        return store.read_table(self.file(stage, described["file"]), described["layout"])

    def caption(self, described: Mapping[str, Any]) -> str:
        """Records hold no titles, so that a new one fits nothing again."""
        model = described.get("caption_model")
        return f"{self.title(model)}: {described['caption']}" if model else described["caption"]

    def data(self, key: str | None = None) -> pd.DataFrame:
        key = key or next(iter(self.analysis.section("data")))
        if key not in self.datasets:
            self.datasets[key] = self.stored("clean", self.described("clean", "data", key))
        return self.datasets[key]

    def table(self, key: str) -> pd.DataFrame:
        described = self.described(stage := self.stage_of(key), "tables", key)
        table = self.stored(stage, described)
        table.attrs.update(described["attrs"])
        return table

    def model_name(self, key: str | None) -> str:
        if not self.model_names:
            raise ModelError("this needs a model, and the analysis has none")
        return key or self.model_names[0]

    def specification(self, key: str) -> Mapping[str, Any]:
        """A model as the file describes it; for a selected one, the model it started from."""
        if key in self.selected:
            return self.specification(self.model_name(self.entries[key].options.get("model")))
        return self.analysis.section("models")[key]

    def data_name(self, options: Mapping[str, Any]) -> str:
        """The data set behind an entry or a model."""
        model = options.get("model") or next(iter(options.get("models", [])), None)
        described = options if "data" in options or model is None else self.specification(model)
        return described.get("data") or next(iter(self.analysis.section("data")))

    def title(self, key: str | None) -> str:
        key = self.model_name(key)
        default = key.replace("_", " ").capitalize()
        return default if key in self.selected else self.specification(key).get("title", default)

    def unfitted(self, key: str) -> tuple[type[Fit], Model]:
        described = self.specification(key)
        given = {name: value for name, value in described.items() if name not in ABOUT_MODEL}
        if isinstance(family := given.get("family"), Mapping):
            given["family"] = (
                NegativeBinomial(family["theta"])
                if "theta" in family
                else _quasi(family["variance"])
            )
        if isinstance(link := given.get("link"), Mapping):
            given["link"] = Power(link["power"])
        if "covariance" in given:
            given["covariance"] = self.data(given["covariance"])
        kind, build = _TYPES[described.get("type", "glm")]
        return kind, build(data=self.data(described.get("data")), **given)

    def model(self, key: str | None = None) -> Fit:
        """The fit as its stage left it, restored without optimising again."""
        key = self.model_name(key)
        if key not in self.fits:
            described = self.described(stage := self.stage_of(key), "models", key)
            solution = Solution.from_json(json.loads(self.file(stage, described["solution"])))
            nuisance = {
                k: float(v) if isinstance(v, str) else v for k, v in solution.nuisance.items()
            }
            kind, model = self.unfitted(key)
            if key in self.selected:
                model = model.with_terms([tuple(term) for term in described["terms"]])
            self.fits[key] = kind(
                model, replace(solution, nuisance=nuisance, objective=float(solution.objective))
            )
            if key in self.selected:
                self.fits[key].steps = self.table(key)
        return self.fits[key]

    def __getitem__(self, key: str) -> Any:
        """A data set, a fit or a table, by its name in the analysis file."""
        if key in self.analysis.section("data"):
            return self.data(key)
        if key in self.model_names:
            return self.model(key)
        if key in self.entries and self.entries[key].section != "figures":
            return self.table(key)
        raise GlmlibError(unknown("name", key, [name for name in self.names if name != key]))


def _quasi(variance: str) -> Quasi:
    expression = Expression(variance, [], ["mu"])

    def at(mu: Array) -> Array:
        return np.broadcast_to(expression.numbers({"mu": mu.ravel()}), mu.size).reshape(mu.shape)

    return Quasi(at)
