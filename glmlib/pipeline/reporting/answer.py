"""The answer and the conclusion of a report that has no narrative of its own."""

from __future__ import annotations

import numpy as np
import pandas as pd

from glmlib.errors import listing
from glmlib.fits.fit import Fit
from glmlib.formatting import plural
from glmlib.models.glm import Glm
from glmlib.pipeline.reporting.prose import code, escaped, number, percent
from glmlib.pipeline.stages.results import Results

_MOST_EFFECTS = 3


def main_model(results: Results) -> str | None:
    """The first model, since intervals after selection are too optimistic to headline."""
    fitted = results.record("fit")["models"]
    return next((key for key in results.model_names if key in fitted), None)


def answer(results: Results) -> str:
    if (key := main_model(results)) is None:
        return "No model was fitted; the tables and figures below describe the data."
    fit, described = results.model(key), results.described("fit", "models", key)
    if not fit.converged:
        return "The fit did not converge, so it gives no answer; see the diagnostics."
    table = results.stored("fit", described["coefficients"])
    effects = table[
        ~table.index.str.contains(r"Intercept$|^Threshold |^log\(scale\)$|^s\(.*: \d+$")
    ]
    clear = effects[effects["p_value"] < 0.05].sort_values("p_value", kind="stable")
    sentences = [
        f"The model is {'an' if described['model'][0] in 'aeiou' else 'a'} "
        f"{escaped(described['model'])}, fitted to {plural(fit.n_obs, 'observation')}."
    ]
    if len(clear):
        phrases = (_effect(fit, str(term), row) for term, row in clear[:_MOST_EFFECTS].iterrows())
        held = (
            "With the other terms held fixed, "
            if len(fit._model.design.formula.terms) > 1
            else "In it, "
        )
        sentences.append(f"{held}{'; '.join(phrases)}.")
        if len(clear) > _MOST_EFFECTS:
            rest = plural(len(clear) - _MOST_EFFECTS, "further coefficient")
            sentences.append(f"The 5% level is also passed by {rest}.")
    elif np.isfinite(effects["estimate"]).any():
        sentences.append("No finite coefficient differs from zero at the 5% level.")
    if topics := _concerns(results, key):
        sentences.append(f"Read the diagnostics first: they raise questions of {topics}.")
    return " ".join(sentences)


def _concerns(results: Results, key: str) -> str:
    found = results.record("diagnose")["findings"].get(key, {"sentences": []})["sentences"]
    return listing(dict.fromkeys(sentence["topic"] for sentence in found if sentence["concern"]))


def conclusion(results: Results) -> str:
    if (key := main_model(results)) is None:
        return "With no model, the conclusions are those of the tables above."
    sentences, described = [], results.described("fit", "models", key)
    if isinstance(share := described.get("r_squared"), float):
        sentences.append(
            f"The model “{escaped(results.title(key))}” accounts for {percent(share)} of "
            "the null deviance."
        )
    for chosen in results.record("select")["models"].values():
        sentences.append(f"Stepwise selection arrives at {code(chosen['formula'])}.")
    if topics := _concerns(results, key):
        sentences.append(f"Settle the questions of {topics} before relying on the intervals.")
    elif key in results.record("diagnose")["findings"]:
        sentences.append("The diagnostics found nothing against it.")
    return " ".join(
        [*sentences, "Whether an association is an effect depends on how the data were collected."]
    )


def _effect(fit: Fit, term: str, row: pd.Series) -> str:
    model, values = fit._model, row[["estimate", "low", "high"]].to_numpy(float)
    link = model.link.name if isinstance(model, Glm) else ""
    simple = all(len(t) == 1 for t in model.design.formula.terms) and not any(
        part.contrast == "sum" for other in model.coefficients for part in other.components
    )
    part = next(iter(model.coefficients[fit._position(term)].components), None)
    is_plain = part is None or part.level is None or part.contrast in ("treatment", "sas")
    if link not in ("identity", "log", "logit") or not simple or not is_plain:
        estimate, low, high = map(number, values)
        return f"the coefficient “{escaped(term)}” is {estimate} (95% interval {low} to {high})"
    estimate, low, high = map(number, values if link == "identity" else np.exp(values))
    cause = (
        f"“{escaped(term)}”, against its baseline,"
        if part and part.level is not None
        else f"one unit more of {escaped(term)}"
    )
    change = (
        f"a change in the mean of {estimate}"
        if link == "identity"
        else f"{estimate} times the {'odds' if link == 'logit' else 'mean'}"
    )
    return f"{cause} goes with {change} (95% interval {low} to {high})"
