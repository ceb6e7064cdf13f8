"""Figures of estimates and their intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import glmlib
from glmlib.catalogue.declarations import NUMBER, SWITCH, TEXT, WORDS, listed
from glmlib.errors import ModelError
from glmlib.language.r_text import NotInR, string
from glmlib.pipeline.kinds.context import Computed, Options
from glmlib.pipeline.kinds.in_python import Python
from glmlib.pipeline.kinds.in_r import GLMS, LINEAR, MIXED, R, literal
from glmlib.pipeline.kinds.kind import MODEL, MODELS, RATIOS, VALUES_BY_NAME, FigureKind, TableKind
from glmlib.pipeline.kinds.lazily import pd
from glmlib.pipeline.kinds.task import errors_phrase
from glmlib.pipeline.kinds.writing import call, comment, when

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS = "Points with interval bars"


class Effect(FigureKind):
    """The fitted mean along one variable."""

    takes, required = MODEL | {"variable": TEXT, "by": TEXT, "at": VALUES_BY_NAME}, ("variable",)
    looks = "Effect plot"

    def caption(self, results: Computed, options: Options, alt: str) -> dict[str, str]:
        return {"caption": alt + errors_phrase(results.estimate(options.get("model")))}

    def in_r(self, r: R) -> list[str]:
        condition = literal([r.options["variable"], *listed(r.options.get("by"))])
        fit = r.fit(*LINEAR, "mgcv::gam")
        return [call("marginaleffects::plot_predictions", fit, f"condition = {condition}")]


class AveragePredictions(FigureKind):
    can_be_asked_for = False

    def in_python(self, py: Python) -> list[str]:
        table = py.sources.fresh("table")
        found = call(f"{table} = glmlib.average_predictions", py.fit, *py.rest())
        return [found, f"glmlib.plots.means({table})"]

    def in_r(self, r: R) -> list[str]:
        at = r.options["at"]
        given = [
            f"variables = {literal(at)}",
            f"by = {literal([*at, *listed(r.options.get('by'))])}",
        ]
        given += when(r.function in MIXED, "re.form = NA")
        return [call("marginaleffects::avg_predictions", r.fit(), *given, r.errors("vcov"))]


class Coefficients(FigureKind):
    """Coefficients with their intervals; `matching` picks those whose labels start so."""

    takes, looks, has_rows = MODEL | {"matching": TEXT} | RATIOS, _BARS, True
    caption = Effect.caption

    def draw(
        self,
        results: Computed,
        ax: Axes,
        model: str | None = None,
        matching: str = "",
        **options: Any,
    ) -> Axes:
        names = [label for label in results.estimate(model).labels if label.startswith(matching)]
        if not names:
            raise ModelError(f"no coefficient's label starts with {matching!r}")
        return glmlib.plots.coefficients(
            results.model(model), ax, names if matching else None, **options
        )

    def in_python(self, py: Python) -> list[str]:
        names = ""
        if start := py.options.get("matching"):
            labels = f"glmlib.regression_table({py.fit}).frame.index.unique(1)"
            names = f"names=[label for label in {labels} if label.startswith({string(start)})]"
        return [call("glmlib.plots.coefficients", py.fit, names, *py.rest("matching"))]

    def in_r(self, r: R) -> list[str]:
        return [
            f"dotchart({f'exp({r.estimates})' if r.options.get('exponentiate') else r.estimates})"
        ]


class Models(FigureKind):
    """The slopes of several models."""

    takes, required, looks, has_rows = MODELS | RATIOS, ("models",), _BARS, True

    def caption(self, results: Computed, options: Options, alt: str) -> dict[str, str]:
        return {"caption": "The coefficients of each model, with their Wald intervals."}


class OfTableKind(FigureKind):
    takes, required = {"table": TEXT}, ("table",)
    #: A column by which to know a table that it can show.
    column: str

    def table(self, results: Computed, key: str) -> pd.DataFrame:
        if self.column not in (table := results.table(key)):
            raise ModelError(f"the table {key!r} is not of a kind that this figure can show")
        return table

    def draw(self, results: Computed, ax: Axes, table: str, **options: Any) -> Axes:
        return getattr(glmlib.plots, self.name)(self.table(results, table), ax, **options)

    def source_in_python(self, py: Python) -> tuple[list[str], str]:
        """What makes the table, and its variable."""
        entry, table = py.sources.entries[py.options["table"]], py.sources.fresh("table")
        inner = Python(py.sources, entry.id, entry.options)
        lines = TableKind.known[entry.kind].kept_in_python(inner, table)
        py.uses += inner.uses
        return lines, table

    def in_python(self, py: Python) -> list[str]:
        lines, table = self.source_in_python(py)
        return [*lines, call(f"glmlib.plots.{self.name}", table, *py.rest())]

    def source_in_r(self, r: R, *kinds: str) -> list[str]:
        entry = r.sources.entries[r.options["table"]]
        if entry.kind not in kinds:
            raise NotInR("this figure")
        return TableKind.known[entry.kind].in_r(R(r.sources, entry.id, entry.options))

    def in_r(self, r: R) -> list[str]:
        *setup, last = self.source_in_r(r, "means", "contrasts", "all_subsets")
        return [*setup, f"plot({last})"]


class Intervals(OfTableKind):
    """The estimates and intervals of a table."""

    takes = {"table": TEXT, "reference": NUMBER, "log": SWITCH}
    column, looks, has_rows = "low", _BARS, True

    def table(self, results: Computed, key: str) -> pd.DataFrame:
        return super().table(results, key).rename(columns={"fit": "estimate"})

    def source_in_python(self, py: Python) -> tuple[list[str], str]:
        lines, table = super().source_in_python(py)
        is_predicted = "fit" in py.sources.table_columns(py.options["table"])
        return lines, f'{table}.rename(columns={{"fit": "estimate"}})' if is_predicted else table


class Means(OfTableKind):
    """A means table."""

    column, looks = "p_value", _BARS

    def caption(self, results: Computed, options: Options, alt: str) -> dict[str, str]:
        described = results.about_table(options["table"])
        return {key: described[key] for key in ("caption", "caption_model")}


class Effects(Means):
    """An effects or a contrasts table."""

    has_rows = True


class Forest(OfTableKind):
    """A regression_table, effects or contrasts table, with the numbers beside the intervals."""

    column, looks, has_rows = "p_value", "Forest plot", True

    def caption(self, results: Computed, options: Options, alt: str) -> dict[str, str]:
        return Means().caption(results, options, alt)


class Subsets(OfTableKind):
    """The criteria in an all_subsets table."""

    column, looks = "delta", "One point a model"

    def table(self, results: Computed, key: str) -> pd.DataFrame:
        return super().table(results, key).reset_index(names="terms")


class Profile(FigureKind):
    """One coefficient's profile log-likelihood."""

    takes, required, looks = MODEL | {"name": TEXT} | RATIOS, ("name",), "Profile likelihood"

    def in_r(self, r: R) -> list[str]:
        return [f"plot(profile({r.fit(*GLMS, 'nls', 'MASS::polr')}))"]


class Contours(FigureKind):
    """Likelihood regions for two coefficients."""

    takes, looks = MODEL | {"names": WORDS.where(minItems=2, maxItems=2)}, "Likelihood contours"


class Survival(FigureKind):
    """A Cox model's survival curves, by `variable` or by stratum."""

    takes, looks = MODEL | {"variable": TEXT}, "Survival curves"

    def in_r(self, r: R) -> list[str]:
        advice = comment("Give survfit() new rows for a curve at each value of a variable.")
        return [*when("variable" in r.options, advice), f"plot(survfit({r.fit('coxph')}))"]
