"""The folded code of a page. Run from the top, each fold finds all that it names defined."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from dataclasses import replace

from glmlib.language.r_text import NotInR
from glmlib.pipeline.kinds.in_python import Python
from glmlib.pipeline.kinds.in_r import R, absent
from glmlib.pipeline.kinds.registry import FIGURES, TABLES
from glmlib.pipeline.reporting.code import in_python, r_models
from glmlib.pipeline.reporting.code.sources import Sources
from glmlib.reporting.blocks import Block, Call, Code

_SHOWING = (
    *(
        "answer",
        "conclusion",
        "data",
        "diagnostics",
        "sample",
        "say",
        "section",
        "show",
        "survival",
    ),
)


class _Folds:
    def __init__(self, sources: Sources) -> None:
        self.sources, self.defined = sources, set[str]()

    def definitions(self, keys: Iterable[str], again: str = "") -> Iterator[tuple[str, str]]:
        for key in keys:
            if key == again or key not in self.defined:
                yield from self.definitions(self.sources.needs(key))
                self.defined.add(key)
                is_data = key in self.sources.datasets
                writers = (
                    (in_python.data, r_models.data)
                    if is_data
                    else (in_python.model, r_models.model)
                )
                yield writers[0](self.sources, key), writers[1](self.sources, key)

    def code(self, shown: Call) -> Code:
        parts = [] if self.defined else [(in_python.IMPORTS, "")]
        if shown.kind == "data":
            parts += self.definitions([shown.name], again=shown.name)
        elif shown.remedy:
            return self._remedied(shown)
        else:
            kind = FIGURES[shown.kind] if shown.is_figure else TABLES[shown.kind]
            py = Python(self.sources, shown.name, shown.options)
            python = "\n".join(kind.in_python(py))
            try:
                r = "\n".join(kind.in_r(R(self.sources, shown.name, shown.options)))
            except NotInR as error:
                r = absent(str(error))
            again = shown.name if shown.kind in ("summary", "step") else ""
            parts += [*self.definitions(dict.fromkeys(py.uses), again), (python, r)]
        self.defined.add("")
        python, r = ("\n\n".join(filter(None, side)) for side in zip(*parts, strict=True))
        return Code(python=python, r=r)

    def _remedied(self, shown: Call) -> Code:
        """The same call, of the model as the opening corrects it."""
        key = self.sources.with_remedy(str(shown.options["model"]), shown.remedy)
        return self.code(replace(shown, options=shown.options | {"model": key}, remedy=""))


def with_code(blocks: Iterable[Block], sources: Sources) -> Iterator[Block]:
    folds = _Folds(sources)
    return (replace(folds.code(b), aside=b.aside) if isinstance(b, Call) else b for b in blocks)


def own_code(source: str) -> str:
    """A notebook's cell, less the lines that only open the report or show its results."""
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # IPython's magics are not Python.
        return source
    lines = dict(enumerate(source.split("\n"), 1))
    alone = [
        s for s in statements if not any(o is not s and o.lineno == s.lineno for o in statements)
    ]
    for statement in filter(_only_shows, alone):
        for number in range(statement.lineno, (statement.end_lineno or statement.lineno) + 1):
            lines.pop(number, None)
    return "\n".join(lines.values()).strip("\n").replace("\n\n\n", "\n\n")


def _only_shows(statement: ast.stmt) -> bool:
    match statement:
        case ast.ImportFrom("glmlib.pipeline") | ast.Assign(_, ast.Call(ast.Name("Report"))):
            return True
        case ast.Expr(ast.Call(ast.Attribute(ast.Name("report"), method))):
            return method in _SHOWING
    return False
