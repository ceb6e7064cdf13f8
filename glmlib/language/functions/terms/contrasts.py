"""Choosing how a factor is coded, as R writes it or as patsy does."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from glmlib.errors import DataError, FormulaError
from glmlib.language.functions.factors import factor, learnt_factor
from glmlib.language.signatures import AllValues, Memory, Symbol, function, one_of
from glmlib.language.values import Contrast, Factor, Text, Value, as_numbers, as_text, length

_KINDS = ("treatment", "sum", "helmert", "poly", "sas")


def _name(level: Value) -> str:
    if length(level) != 1:
        raise FormulaError("the base must be one level")
    return str(as_text(level).tolist()[0])


def _offer(kind: str, in_r: str) -> None:
    @function(kind.capitalize())
    def by_name(base: AllValues | None = None, reference: AllValues | None = None) -> Contrast:
        level = base if reference is None else reference
        if level is not None and kind not in ("treatment", "sum"):
            raise FormulaError(f"{kind} contrasts have no base")
        return Contrast(kind, None if level is None else _name(level))

    @function(f"contr.{in_r}")
    def by_place(
        n: AllValues | None = None,
        base: AllValues | None = None,
        *,
        reference: AllValues | None = None,
    ) -> Contrast:
        if n is None or (isinstance(n, Text) and length(n) == 1):
            return by_name(base if n is None else n, reference)
        size = int(as_numbers(n).item()) if length(n) == 1 else length(n)
        if base is not None and kind != "treatment":
            raise FormulaError(f"{kind} contrasts have no base")
        return Contrast(kind, None if base is None else int(as_numbers(base).item()) - 1, size)


for _kind in _KINDS:
    _offer(_kind, "SAS" if _kind == "sas" else _kind)


@function("C")
def _with_contrast(
    memory: Memory,
    object: Value,
    contr: Symbol | None = None,
    how_many: int | None = None,
    *,
    base: int | None = None,
    contrasts: Symbol | None = None,
    levels: AllValues | None = None,
) -> Factor:
    found = learnt_factor(memory, object) if levels is None else factor(memory, object, levels)
    given = contrasts if contr is None else contr
    if given is None:
        chosen = found.contrast
    elif isinstance(given, Contrast):
        chosen = given
    elif isinstance(given, Text):
        name = given.words[0].removeprefix("contr.").lower()
        chosen = Contrast(one_of("the contrast", name, _KINDS))
    else:
        matrix = np.atleast_2d(as_numbers(given)).T  # type: ignore[arg-type]
        chosen = Contrast("given", size=len(matrix), matrix=matrix)
    count = len(found.levels) - found.unseen
    if chosen.size not in (None, count):
        if (
            chosen.matrix is not None
            or chosen.base is not None
            or str(chosen.size) not in found.levels
        ):
            raise DataError(f"the contrast is for {chosen.size} levels, but there are {count}")
        chosen = Contrast(chosen.kind, str(chosen.size))  # R has no meaning for it; patsy has.
    if base is not None:
        if chosen.kind != "treatment":
            raise FormulaError(f"{chosen.kind} contrasts have no base")
        chosen = replace(chosen, base=base - 1)
    if isinstance(chosen.base, int):
        if not 0 <= chosen.base < count:
            raise DataError(f"base must be between 1 and {count}")
        chosen = replace(chosen, base=found.levels[chosen.base])
    if how_many is not None and not 0 < how_many < count:
        raise DataError(f"how.many must be between 1 and {count - 1}")
    return replace(found, contrast=replace(chosen, width=how_many))
