"""The opening and the conclusion of a report that has no narrative of its own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from glmlib.design.rows.sample import CAUSES
from glmlib.diagnostics.findings import overdispersion
from glmlib.errors import GlmlibError, listing
from glmlib.marginal.inputs import movable_columns
from glmlib.models.contract.capabilities import AbsorbedFactors
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.troubles import Finding
from glmlib.pipeline.stages.results import Results
from glmlib.reporting.association import Wording, subject_of
from glmlib.reporting.focus import Focus
from glmlib.reporting.prose import code, escaped, number, percent
from glmlib.reporting.sample import lacks_many
from glmlib.text.formatting import count, plural, sentence

#: These bear on a test of fit or on single rows, and leave the answer standing.
_MINOR = ("sparse counts", "outliers", "separated groups", "strata")
#: A corrected interval needs no more of the distribution than its mean and its variance.
_OF_DISTRIBUTION = ("dispersion", "zeros", "distribution")


class Answer:
    """From the first model that has the focus: intervals after selection are too narrow."""

    def __init__(self, results: Results) -> None:
        self.results, self.asked = results, results.analysis.get("focus")
        fitted = results.record("fit")["models"]
        having = [key for key in fitted if self.asked in fitted[key]["variables"]]
        self.key: str | None = next(iter(having or fitted), None)
        self.is_default = not having
        #: Why there is no effect to give, if there should have been one.
        self.obstacle = ""

    @property
    def fit(self) -> Estimate:
        return self.results.estimate(self.key)

    @cached_property
    def focus(self) -> Focus | None:
        if self.key is None or not self.fit.converged:
            return None
        if not (columns := movable_columns(self.fit.model)):
            return None
        try:
            return Focus.of(self.fit, columns[0] if self.is_default else self.asked)
        except GlmlibError as error:
            self.obstacle = str(error)
            return None

    def opening(self) -> str:
        if self.key is None:
            return "No model was fitted; the tables and figures below describe the data."
        paragraphs = [*self._finding(), " ".join(self._basis())]
        if cautions := [*self._cautions()]:
            paragraphs.append("**Cautions.** " + " ".join(cautions))
        return "\n\n".join(paragraph.strip() for paragraph in paragraphs)

    def _finding(self) -> Iterator[str]:
        if not self.fit.converged:
            yield "The fit did not converge, so it gives no answer."
        elif self.focus is None:
            cause = escaped(self.obstacle or "it has no explanatory variable")
            yield f"The model gives no average association: {cause}."
        else:
            wording = Wording(self.focus, self.results.analysis.label)
            if self.focus.remedy == "separation":
                yield (
                    f"The data are separated along {wording.name}, so the model as it was asked "
                    "for gives this association no interval. What follows is from the same model "
                    "with Firth's bias reduction, and is only a rough guide."
                )
            yield from wording.paragraphs()
            if self.focus.remedy == "dispersion":
                yield self._correction(wording)

    def _correction(self, wording: Wording) -> str:
        table = wording.focus.as_asked.dropna(subset="se")
        words = (
            f"The data vary {number(overdispersion(self.fit) or 1, 1)} times as much as the model "
            "allows, so these intervals are corrected for overdispersion, by quasi-likelihood."
        )
        if table.empty:
            return words
        which = "interval" if len(wording.focus.overall) == 1 else "first interval"
        return f"{words} Uncorrected, the {which} would be {wording.interval(table.iloc[0])}."

    def _basis(self) -> Iterator[str]:
        fit, model = self.fit, self.fit.model
        if self.focus and self.is_default and len(model.columns) > 1:
            name = escaped(self.results.analysis.label(self.focus.column))
            yield f"No focus was named, so this is about {name}, the first term."
        article = "an" if model.title[0] in "aeiou" else "a"
        yield f"The model is {article} {escaped(model.title)}. {self._rows()}"
        if model.scope:
            yield escaped(model.scope)
        if self.focus and self.focus.remedy == "dispersion":
            yield "Its errors are scaled by the dispersion, and take rows to be independent."
        elif self.focus and self.focus.remedy == "few groups":
            errors = escaped(self.focus.fit.covariance.description)
            yield (
                f"Its standard errors are {errors}. With so few clusters the usual ones are too "
                "small, so these have Mancl and DeRouen's correction, and t intervals."
            )
        elif fit.covariance.clusters or fit.has_random_terms:
            yield f"Its standard errors are {escaped(fit.covariance.description)}."
        else:
            errors, units = escaped(fit.covariance.description), fit.traits.units
            yield f"Its standard errors are {errors}, and take {units} to be independent."

    def _rows(self) -> str:
        model, sample = self.fit.model, self.fit.model.design.sample
        used, label = int(np.count_nonzero(model.weights)), self.results.analysis.label
        gaps = (f"{escaped(label(c))} in {count(n)}" for c, n in sample.missing_counts().items())
        words_for = CAUSES | {"missing": f"for a missing value ({listing(gaps)})"}
        separated = model.n_separated() if isinstance(model, AbsorbedFactors) else 0
        causes = {
            **{words_for[cause]: n for cause, n in sample.left_out.items()},
            "for lying in a separated group": separated,
            "for having no weight": len(model.weights) - used - separated,
        }
        left = [f"{plural(n, 'was', 'were')} left out {why}" for why, n in causes.items() if n]
        total = len(sample.source)
        words = f"It uses all {count(total)} rows."
        if left:
            words = f"It uses {count(used)} of the {count(total)} rows: {listing(left)}."
        if cleaned := self._dropped_in_cleaning():
            words += f" Cleaning had already dropped {plural(cleaned, 'row')}; see the data."
        return words

    def _dropped_in_cleaning(self) -> int:
        key, total = self.results.analysis.data_name({"model": self.key}), 0
        while key:
            dropped = self.results.described("clean", "data", key)["dropped"]
            total += sum(rows["layout"]["rows"] for rows in dropped)
            key = self.results.analysis.section("data")[key].get("from")
        return total

    @cached_property
    def _concerns(self) -> list[Finding]:
        """The findings that undermine the answer."""
        fit, found = self.fit, self.results.record("diagnose")["findings"].get(self.key)
        if found is None:
            return [Finding(trouble.topic, trouble.sentence) for trouble in fit.troubles]
        passed = list(_MINOR)
        is_met = fit.errors.is_robust or (self.focus and self.focus.remedy == "dispersion")
        if is_met and "with_free_dispersion" in found:
            found, passed = found["with_free_dispersion"], [*passed, *_OF_DISTRIBUTION]
        if self.focus and self.focus.remedy == "few groups":
            passed.append("few clusters")
        if not found["has_much_influence"]:
            passed.append("influence")
        stated = [Finding(**sentence) for sentence in found["sentences"]]
        return [finding for finding in stated if finding.concern and finding.topic not in passed]

    def _cautions(self) -> Iterator[str]:
        if lacks_many(self.fit):
            share = self.fit.n_dropped / (self.fit.n_dropped + len(self.fit.model.y))
            yield (
                f"With {percent(share)} of the rows left out, the answer holds for the whole "
                "sample only if they are like the rest; a table of the data compares them."
            )
        yield from (escaped(finding.text) for finding in self._concerns)
        if caution := self.results.first_stage_caution(str(self.key)):
            yield escaped(caution)
        yield from (
            escaped(sentence(message)) for message in (self.focus.warnings if self.focus else ())
        )

    def conclusion(self) -> str:
        if self.key is None:
            return "With no model, the conclusions are those of the tables above."
        words, described = [], self.results.described("fit", "models", self.key)
        if self.focus and np.isfinite(p := self.focus.test.p_value):
            label = self.results.analysis.label
            verdict = (
                "is clearly" if p < 0.01 else "appears to be" if p < 0.05 else "is not clearly"
            )
            subject = escaped(subject_of(self.fit.model, label))
            if subject == "odds":
                verdict = verdict.replace("is ", "are ").replace("appears", "appear")
            name = escaped(label(self.focus.column))
            words.append(f"In these data the {subject} {verdict} associated with {name}.")
        if isinstance(share := described.get("r_squared"), float):
            whole = "variance" if self.fit.traits.has_normal_errors else "null deviance"
            words.append(f"The model accounts for {percent(share)} of the {whole}.")
        for key, chosen in self.results.record("select")["models"].items():
            if self.results.keeps_every_term(key):
                words.append("Stepwise selection keeps every term.")
            else:
                words.append(f"Stepwise selection arrives at {code(chosen['formula'])}.")
        if topics := listing(dict.fromkeys(finding.topic for finding in self._concerns)):
            words.append(f"Settle the questions of {topics} before relying on the intervals.")
        elif self.focus and self.focus.remedy == "dispersion":
            words.append(
                "The data are overdispersed, so rely on the corrected intervals of the opening, "
                "and not on the model's own errors and tests."
            )
        elif self.key in self.results.record("diagnose")["findings"]:
            words.append("The diagnostics found nothing that undermines this.")
        words.append("Whether an association is an effect depends on how the data were collected.")
        return " ".join(words)
