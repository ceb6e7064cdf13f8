"""A stepwise selection, shown beside the model that was asked for."""

from __future__ import annotations

from collections.abc import Iterator

from glmlib.design.formulas.formula import term_name
from glmlib.errors import GlmlibError, listing
from glmlib.pipeline.reporting.content.answer import Answer
from glmlib.pipeline.reporting.content.exhibits import Exhibits
from glmlib.reporting import cells
from glmlib.reporting.association import Wording
from glmlib.reporting.blocks import Block, Call, Prose
from glmlib.reporting.focus import Focus
from glmlib.reporting.prose import code, escaped

_CAVEAT = (
    "The same data chose these terms, so the selected model's intervals are too narrow and its "
    "p-values too small. The answer at the top is from the model that was asked for."
)
_REMEDIES = {
    "dispersion": ", corrected for overdispersion",
    "separation": ", with Firth's bias reduction",
    "few groups": ", corrected for the few clusters",
}


def beside(answer: Answer, exhibits: Exhibits, key: str) -> Iterator[Block]:
    results = exhibits.results
    start = results.model_name(results.entries[key].options.get("model"))
    if results.keeps_every_term(key):
        criterion = results.table(key).columns[-1].upper()
        title = escaped(results.title(start))
        yield Prose(f"Stepwise selection by {criterion} keeps every term of “{title}”.")
        yield Call("step", key, dict(results.entries[key].options))
        return
    before, after = (results.estimate(name).model.terms for name in (start, key))
    moves = {
        "drops": [term for term in before if term not in after],
        "adds": [term for term in after if term not in before],
    }
    said = (
        f"{verb} {listing(code(term_name(t)) for t in terms)}"
        for verb, terms in moves.items()
        if terms
    )
    words = [f"Stepwise selection {listing(said)}."]
    if start == answer.key and answer.focus:
        words += _focus_after(answer, key, answer.focus.column)
    yield Prose(" ".join([*words, _CAVEAT]))
    yield from exhibits.stored_table(key, cells.MOST_ROWS)
    yield from exhibits.model(key, cells.MOST_ROWS)


def _focus_after(answer: Answer, key: str, column: str) -> list[str]:
    fit, label = answer.results.estimate(key), answer.results.analysis.label
    if column not in fit.model.columns:
        return [
            f"That leaves out {escaped(label(column))}, which does not show it to be unrelated."
        ]
    try:
        focus = Focus.of(fit, column)
    except GlmlibError:
        return []
    if len(focus.overall) > 1 or focus.is_curved:
        return []
    wording = Wording(focus, label)
    difference = wording.difference(focus.overall.iloc[0])
    how = _REMEDIES.get(focus.remedy, "")
    return [f"In the selected model{how}, {wording.cause} goes with {difference}."]
