"""mgcv's s(). It only gathers its inputs: the basis waits until the model's rows are known."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from glmlib.errors import FormulaError
from glmlib.foundation.arrays import Array
from glmlib.language.signatures import Memory, function, one_of
from glmlib.language.values import Value, as_numbers, is_missing, length, take

_DEFAULT_SIZE = 10


@dataclass(frozen=True)
class Smooth:
    inputs: tuple[Value, ...]
    by: Value | None
    kind: str
    size: int
    is_penalised: bool

    @property
    def missing(self) -> Array:
        parts = self.inputs if self.by is None else (*self.inputs, self.by)
        return np.any(list(map(is_missing, parts)), axis=0)

    def rows(self, which: Array | slice) -> Smooth:
        by = None if self.by is None else take(self.by, which)
        return replace(self, inputs=tuple(take(part, which) for part in self.inputs), by=by)


@function("s")
def _smooth(
    memory: Memory,
    *inputs: Value,
    k: int = -1,
    fx: bool = False,
    bs: str = "tp",
    m: int = 2,
    by: Value | None = None,
) -> Smooth:
    kind = one_of("bs", bs, ["tp", "cr", "cc", "re"])
    if m != 2:
        raise FormulaError("m must be 2: the penalty is on the second derivative")
    is_pair = kind != "re" and len(inputs) == 2
    if memory.setdefault("ends_in_k", is_pair and length(inputs[1]) == 1):  # s(x, 5)
        inputs, k = inputs[:1], int(as_numbers(inputs[1]).item())
    if not inputs or (kind != "re" and len(inputs) > 1):
        raise FormulaError("a smooth is of one variable")
    if len(set(map(length, inputs if by is None else (*inputs, by)))) > 1:
        raise FormulaError("its variables differ in length")
    return Smooth(inputs, by, kind, _DEFAULT_SIZE if k < 0 else k, not fx)
