"""One analysis's results, read from the files that its stages wrote."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import cached_property

import pandas as pd

from glmlib.engine.solution import Solution
from glmlib.errors import GlmlibError, ModelError, listing, unknown
from glmlib.families import NegativeBinomial, Quasi
from glmlib.fits.building import Recipe, as_fit
from glmlib.fits.fit import Fit
from glmlib.links import Power
from glmlib.models.contract.capabilities import ChangesTerms, able
from glmlib.models.contract.estimate import Estimate
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import PipelineError
from glmlib.pipeline.analysis.spec import ABOUT_MODEL, TABLE_SECTIONS, Analysis
from glmlib.pipeline.kinds.context import Entry, Options
from glmlib.pipeline.provenance import files
from glmlib.pipeline.provenance.kept import KEPT
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.stages import store
from glmlib.reporting.glossary import Glossary


class Unavailable(PipelineError):
    """What was asked for rests on a file that could not be fetched."""


def recipe_of(described: Options, data: Callable[[str | None], pd.DataFrame]) -> Recipe:
    """From a model in an analysis file. `data` gives a data set by name, or else the first."""
    given = {name: value for name, value in described.items() if name not in ABOUT_MODEL}
    if isinstance(family := given.get("family"), Mapping):
        given["family"] = (
            NegativeBinomial(family["theta"]) if "theta" in family else Quasi(family["variance"])
        )
    if isinstance(link := given.get("link"), Mapping):
        given["link"] = Power(link["power"])
    if "covariance" in given:
        given["covariance"] = data(given["covariance"])
    return Recipe(described.get("type", "glm"), given, data(described.get("data")))


class Results:
    def __init__(self, reader: Reader, analysis: Analysis) -> None:
        self.reader, self.analysis = reader, analysis
        self.records: dict[str, Findings] = {}
        self.datasets: dict[str, pd.DataFrame] = {}
        self.estimates: dict[str, Estimate] = {}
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

    def record(self, stage: str) -> Findings:
        if stage not in self.records:
            self.records[stage] = self.reader.findings(Job(stage, self.analysis.name))
        return self.records[stage]

    def file(self, stage: str, name: str) -> bytes:
        return self.reader.read(f"{Job(stage, self.analysis.name).folder}/{name}")

    def stage_of(self, key: str) -> str:
        section = self.entries[key].section if key in self.entries else "estimates"
        return next((stage for stage, own in TABLE_SECTIONS.items() if own == section), section)

    def described(self, stage: str, group: str, key: str) -> Findings:
        if key not in self.record(stage)[group]:
            raise Unavailable(f"{key} needs a file that could not be fetched")
        return self.record(stage)[group][key]

    def stored(self, stage: str, described: Findings) -> pd.DataFrame:
        if typed := described.get("typed"):
            with self.reader.reading(f"{Job(stage, self.analysis.name).folder}/{typed}") as path:
                key = files.state(path), repr(described)
                return KEPT.get(key, lambda: store.read_typed(path, described["layout"]))
        return store.read_table(self.file(stage, described["file"]), described["layout"])

    def caption(self, described: Findings) -> str:
        """Records hold no titles, so that a new one fits nothing again."""
        model = described.get("caption_model")
        return f"{self.title(model)}: {described['caption']}" if model else described["caption"]

    def data(self, key: str | None = None) -> pd.DataFrame:
        key = key or next(iter(self.analysis.section("data")))
        if key not in self.datasets:
            self.datasets[key] = self.stored("clean", self.described("clean", "data", key))
        return self.datasets[key]

    def about_table(self, key: str) -> Findings:
        return self.described(self.stage_of(key), "tables", key)

    def table(self, key: str) -> pd.DataFrame:
        table = self.stored(self.stage_of(key), described := self.about_table(key))
        table.attrs.update(described["attrs"])
        return table

    def draws(self, key: str) -> pd.DataFrame:
        return self.stored(self.stage_of(key), self.about_table(key)["draws"])

    def model_name(self, key: str | None) -> str:
        if not self.model_names:
            raise ModelError("this needs a model, and the analysis has none")
        return key or self.model_names[0]

    def twin_of(self, key: str) -> str | None:
        """The model that a selection began with, if it changed nothing."""
        is_same = self.keeps_every_term(key)
        return self.model_name(self.entries[key].options.get("model")) if is_same else None

    def keeps_every_term(self, key: str) -> bool:
        """Whether it is a selection that changed nothing."""
        if key not in self.selected:
            return False
        start = self.model_name(self.entries[key].options.get("model"))
        before, after = (
            self.described(self.stage_of(k), "models", k)["terms"] for k in (start, key)
        )
        return sorted(before) == sorted(after)

    def title(self, key: str | None) -> str:
        key = self.model_name(key)
        default = key.replace("_", " ").capitalize()
        return (
            default
            if key in self.selected
            else self.analysis.specification(key).get("title", default)
        )

    @cached_property
    def glossary(self) -> Glossary:
        labels = self.analysis.section("labels")
        keys = [
            key for stage in ("fit", "select") if labels for key in self.record(stage)["models"]
        ]
        return Glossary(
            labels, (own for key in keys for own in self.estimate(key).model.coefficients)
        )

    def recipe(self, key: str) -> Recipe:
        recipe = recipe_of(self.analysis.specification(key), self.data)
        if key in self.selected:
            return recipe.with_options(
                formula=self.described(self.stage_of(key), "models", key)["formula"]
            )
        return recipe

    def first_stage_caution(self, key: str) -> str:
        """If the model uses another's predictions."""
        data = self.described("clean", "data", self.analysis.data_name({"model": key}))
        predicted, used = data.get("predicted", {}), self.estimate(key).columns_used
        if not (columns := [column for column in used if column in predicted]):
            return ""
        models = listing(dict.fromkeys(f"“{self.title(predicted[name])}”" for name in columns))
        return (
            f"This model takes {listing(columns)} from the predictions of {models}. Its standard "
            "errors ignore the uncertainty of that first stage, so they can mislead."
        )

    def _start_of(self, key: str) -> str:
        """The model that a selection began with, whose rows it keeps."""
        if key not in self.selected:
            return key
        return self._start_of(self.model_name(self.entries[key].options.get("model")))

    def model(self, key: str | None = None) -> Fit:
        key = self.model_name(key)
        estimate, recipe = self.estimate(key), self.recipe(self._start_of(key))
        return as_fit(recipe.kind, estimate, None if key in self.selected else recipe)

    def estimate(self, key: str | None = None) -> Estimate:
        """The fit as its stage left it, restored without optimising again."""
        key = self.model_name(key)
        if key not in self.estimates:
            self.estimates[key] = self._restored(key)
        return self.estimates[key]

    def _restored(self, key: str) -> Estimate:
        described = self.described(stage := self.stage_of(key), "models", key)
        stored, recipe = self.file(stage, described["solution"]), self.recipe(self._start_of(key))

        def restore() -> Estimate:
            errors = recipe.errors_of(model := recipe.model())
            if key in self.selected:
                model = able(model, ChangesTerms).with_terms(list(map(tuple, described["terms"])))
            return Estimate(model, Solution.from_json(json.loads(stored)), errors)

        if key in self.selected:
            (found := restore()).steps = self.table(key)
            return found
        # Other kinds of model may start each refit where their last one ended.
        if recipe.kind == "glm" and KEPT.has(recipe.data):
            found = KEPT.get((id(recipe.data), repr(recipe.options), stored), restore)
            used = found.model.design.frame.columns_used  # It grows if further terms are tried.
            if used == described["columns"][: len(used)]:
                return found
        return restore()

    def __getitem__(self, key: str) -> pd.DataFrame | Fit:
        """A data set, a fit or a table, by its name in the analysis file."""
        if key in self.analysis.section("data"):
            return self.data(key)
        if key in self.model_names:
            return self.model(key)
        if key in self.entries and self.entries[key].section != "figures":
            return self.table(key)
        raise GlmlibError(unknown("name", key, [name for name in self.names if name != key]))
