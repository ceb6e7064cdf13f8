"""What a pasted output says of its model, where the command leaves that unsaid."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress

from glmlib.auditing.matching.named_model import Columns
from glmlib.auditing.pasted.table import Said
from glmlib.catalogue.models import KINDS, every_option
from glmlib.catalogue.options import OF_ROWS
from glmlib.cli.flags import flags_given
from glmlib.cli.model_options import implied_kind
from glmlib.errors import GlmlibError, warn
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import names_in

_OF_ROWS = {option.name for option in OF_ROWS}


def completed(given: Namespace, said: Said, columns: Columns) -> Namespace:
    """What the user gave wins, and a warning says where the output has something else."""
    if not (given.formula or said.formula):
        raise GlmlibError("the table does not name all of its model, so give the formula")
    formula = given.formula or columns.formula(said)
    flags = flags_given(given, every_option().values())
    kind = (given.type or implied_kind(formula, flags)).replace("-", "_")
    is_open = not given.type and (kind == "glm" or (kind, said.kind) == ("cox", "censored"))
    if said.kind and is_open and flags.keys() <= KINDS[said.kind].options.keys():
        kind = said.kind
    stated = dict(_stated(said, columns, is_needed=not given.formula))
    if "offset(" in formula or (given.formula and "cbind(" in formula):
        stated.pop("offset" if "offset(" in formula else "weights", None)
    is_linear = (said.kind, kind, flags.get("family", "gaussian")) == ("lm", "glm", "gaussian")
    others = {k: v for k, v in stated.items() if str(flags.get(k, v)).lower() != v.lower()}
    if said.kind not in ("", kind) and not is_linear:
        others = {"type": said.kind}
    for option, value in others.items():
        asked = flags.get(option, kind)
        warn(f"the table says --{option} {value}, but it is checked with {asked}, as was asked")
    is_same = not others.keys() & {"type", "family"}
    takes = KINDS[kind].options if kind in KINDS else ()
    added = {k: v for k, v in stated.items() if k in takes and (is_same or k in _OF_ROWS)}
    added = {option: value for option, value in added.items() if option not in flags}
    return Namespace(**vars(given) | added | {"formula": formula, "type": kind})


def _stated(said: Said, columns: Columns, is_needed: bool) -> Iterator[tuple[str, str]]:
    """With a formula of the user's, the data may be prepared already, and lack these columns."""
    for option, text in said.options.items():
        with suppress(*(() if is_needed else (GlmlibError,))):
            own = columns.written(text, by_codes=True)
            if is_needed or option not in _OF_ROWS or {*names_in(parse(own))} <= {*columns.data}:
                yield option, own
