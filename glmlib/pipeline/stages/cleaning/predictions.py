"""The cleaning step that adds an earlier model's predictions, and what rests on them."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping

import pandas as pd

from glmlib.errors import DataError, ModelError, collected
from glmlib.fits.building import Recipe
from glmlib.models.contract.estimate import estimate_of
from glmlib.pipeline.stages.cleaning.steps import Done
from glmlib.text.formatting import plural


def predict(
    table: pd.DataFrame, recipe: Recipe, model: str, into: str, scale: str = "response"
) -> Done:
    if into in table:
        raise DataError(f"there is already a column {into!r}")
    with collected():  # The fit stage tells of the model's own troubles.
        fit = recipe.fit()
    if not fit.converged:
        raise ModelError(f"the fit of {model!r} did not converge, so it has no predictions to use")
    if estimate_of(fit).model.outcome.categories:
        raise estimate_of(fit).model.cannot("give one prediction a row")
    with collected() as messages:
        values = fit.predict(table, scale).to_numpy()
    what = "linear predictor" if scale == "link" else "predictions"
    words = [f"Added the {what} of the model “{model}” as “{into}”."]
    if missing := int(pd.isna(values).sum()):
        words.append(f"{plural(missing, 'row has', 'rows have')} none.")
    words += [f"{message[0].upper()}{message[1:]}." for message in messages]
    return Done(table.assign(**{into: values}), " ".join(words))


def carried(
    predicted: Mapping[str, str], options: object, before: pd.DataFrame, after: pd.DataFrame
) -> dict[str, str]:
    """After a step: each column that rests on predictions, with the model that made them."""
    text = json.dumps(options, ensure_ascii=False)
    named = [
        model
        for column, model in predicted.items()
        if re.search(rf"(?<![\w.]){re.escape(column)}(?![\w.])", text)
    ]
    made = [c for c in after if c not in before or (isinstance(options, Mapping) and c in options)]
    found = {column: named[0] for column in made if named} | dict(predicted)
    return {column: model for column, model in found.items() if column in after}
