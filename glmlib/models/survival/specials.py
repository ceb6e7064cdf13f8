"""What models of times share: formulas that may hold strata() and cluster()."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import Formula
from glmlib.design.survival import clusters_in, with_plain_terms
from glmlib.design.terms import Design
from glmlib.foundation.arrays import Array
from glmlib.models.contract.model import TermsModel


class WithSpecials(TermsModel):
    def with_terms(self, terms: Sequence[Term]) -> Self:
        return self.changed(design=with_plain_terms(self.design, terms))

    def with_formula(self, formula: Formula) -> Self:
        return self.with_design(Design(formula, self.design.frame))

    def dependent_groups(self) -> dict[str, Array]:
        return clusters_in(self.design)
