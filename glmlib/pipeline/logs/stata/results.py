"""What earlier commands left for expressions to use: r(), e() and the coefficients."""

from __future__ import annotations

import re

import numpy as np

from glmlib.auditing.matching.labels import Names
from glmlib.auditing.matching.spellings import Spellings
from glmlib.auditing.pasted.questions import Spelling
from glmlib.auditing.programs.stata.grid import pieces_of
from glmlib.auditing.recomputing.values import position_of
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import names_in
from glmlib.pipeline.logs.stata.state import Estimates, Scalar, State
from glmlib.pipeline.logs.translation import Blame, NotUnderstood, relied_on

#: The members of e() that mean just what a fit's values do.
_OF_FIT = {
    "regress": {"df_r": "df_resid", "r2": "r_squared", "rss": "deviance", "rmse": "dispersion"},
    "glm": {"df": "df_resid", "deviance": "deviance"},
}


def estimates(state: State, name: str = ".") -> Estimates:
    found = relied_on(state.estimates.get(name))
    if found is None:
        raise NotUnderstood(
            "the log has no such model" if name != "." else "no model has been fitted"
        )
    state.heed(found.model.caveat)
    return found


def sample(state: State) -> str:
    """The last model's rows, as long as nothing that picks them has changed."""
    last, now = estimates(state), state.memory.table
    then, columns = last.model.node.table, sorted({*names_in(parse(last.sample))} - {"TRUE", "Inf"})
    if not ({*columns} <= {*now} and now[columns].sort_index().equals(then[columns].sort_index())):
        raise NotUnderstood("the data have changed since the model whose sample is meant")
    return last.sample


def coefficient(state: State, store: str, name: str) -> float:
    last = estimates(state)
    fit = state.translation.fit(last.model)
    equation, _, term = name.strip(' "').rpartition(":")
    ties = Spellings(Names([fit.model], {})).ties(Spelling(pieces_of(term), equation))
    if not ties and re.fullmatch(r"\w+", term):  # It may be shortened.
        ties = Spellings(Names([fit.model], {})).ties(Spelling(pieces_of(f"{term}~"), equation))
    is_own = "metric" not in last.model.conventions and not fit.solution.aliased
    is_plain = last.command == "regress" and not last.model.options.keys() & {"vcov", "cluster"}
    if len(ties) != 1 or not is_own or (store == "_se" and not is_plain):
        raise NotUnderstood(f"{store}[{name}] is not translated")
    position = position_of(fit, ties[0])
    return (
        0.0 if position is None else float((fit.se if store == "_se" else fit.coef).iloc[position])
    )


def stored(state: State, store: str, name: str) -> Scalar:
    held: object = None
    if store == "r":
        held = state.returned if isinstance(state.returned, Blame) else state.returned.get(name)
    elif store == "scalar":
        held = state.scalars.get(name)
    elif store == "c":
        held = np.pi if name == "pi" else len(state.memory.table) if name == "N" else None
    else:
        last = estimates(state)
        fit = state.translation.fit(last.model)
        if attribute := {"N": "n_obs", **_OF_FIT.get(last.command, {})}.get(name):
            held = np.sqrt(fit.dispersion) if name == "rmse" else getattr(fit, attribute)
    if not isinstance(held := relied_on(held), int | float | str):
        raise NotUnderstood(f"{store}({name}) is not known")
    return held
