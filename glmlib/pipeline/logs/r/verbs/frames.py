"""What R's functions of data frames share, and those that make a frame."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from glmlib.errors import GlmlibError
from glmlib.foundation import limits
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Argument, Call, Name, is_call, names_in
from glmlib.language.values import as_numbers, length
from glmlib.pipeline.logs.r.expressions import MATRICES, Scope, frame_of, values_of
from glmlib.pipeline.logs.r.objects import Frame, State
from glmlib.pipeline.logs.r.syntax import is_formula, matched, statement
from glmlib.pipeline.logs.translation import Blame, NotUnderstood

Verb = Callable[[State, Call], Frame]
VERBS: dict[str, Verb] = {}


def verb(names: str) -> Callable[[Verb], Verb]:
    def register(function: Verb) -> Verb:
        VERBS.update(dict.fromkeys(names.split(), function))
        return function

    return register


def subject_of(state: State, call: Call) -> tuple[Frame, Sequence[Argument]]:
    first, *rest = call.arguments or [Argument(None, None)]
    return frame_of(state, first.node), [own for own in rest if own.node]


def renamed(state: State, frame: Frame, names: Mapping[str, str]) -> Frame:
    names = {old: new for old, new in names.items() if old != new}
    if frame.matrices and names:
        raise NotUnderstood("columns are not renamed beside a matrix")
    if present := {old: new for old, new in names.items() if old in frame.table}:
        frame = visible(state, frame) if {*names.values()} & {*frame.table} else frame
        frame = state.step(frame, "rename", present)
    return replace(
        frame,
        names=tuple(names.get(own, own) for own in frame.names),
        groups=tuple(names.get(own, own) for own in frame.groups),
        doubts={names.get(own, own): blame for own, blame in frame.doubts.items()},
    )


def keeping(state: State, frame: Frame, names: Sequence[str]) -> Frame:
    needed = [own for name in names for own in names_in(parse(frame.matrices.get(name, "0")))]
    kept = [own for own in dict.fromkeys([*frame.groups, *names, *needed]) if own in frame.table]
    if kept and kept != list(frame.table.columns):
        frame = state.step(frame, "keep", kept)
    return replace(frame, names=tuple(dict.fromkeys([*frame.groups, *names])))


def visible(state: State, frame: Frame) -> Frame:
    return keeping(state, frame, frame.names)


def assigned(state: State, frame: Frame, name: str, text_of: Callable[[], str]) -> Frame:
    """A column that cannot be made is in doubt, and the rest stand."""
    state.caveat = None
    try:
        if (text := text_of()) == "NULL":
            return keeping(state, frame, [own for own in frame.names if own != name])
        matrices = {own: held for own, held in frame.matrices.items() if own != name}
        for own in (own for own, held in matrices.items() if name in names_in(parse(held))):
            frame = frame.tainted(own, Blame(*state.command, f"it changes what {own} was made of"))
        if is_call(parse(text), *MATRICES):
            matrices[name] = text
        else:
            text = f"as.numeric({text})" if is_call(parse(text), "scale") else text
            frame = state.step(frame, "derive", {name: text})
    except GlmlibError as error:
        return frame.tainted(name, state.blame_for(error))
    doubts = {own: blame for own, blame in frame.doubts.items() if own != name}
    doubts |= {name: state.caveat} if state.caveat else {}
    return replace(
        frame, names=tuple(dict.fromkeys([*frame.names, name])), doubts=doubts, matrices=matrices
    )


def with_columns(
    state: State, frame: Frame, arguments: Sequence[Argument], masks: bool = True
) -> Frame:
    for argument in arguments:
        node = argument.node
        name = argument.name or (node.name if isinstance(node, Name) else "")
        if not name or name.startswith(".") or node is None:
            raise NotUnderstood("a column has no name of its own")
        frame = assigned(state, frame, name, lambda: Scope(state, frame, masks).of(node))  # noqa: B023
    return frame


@verb("tribble")
def _by_rows(state: State, call: Call) -> Frame:
    names = [own.text.lstrip("~ `").rstrip("`") for own in call.operands if is_formula(own)]
    cells = call.operands[len(names) :]
    if not names or len(cells) % len(names):
        raise NotUnderstood("its values do not fill its columns")
    columns = (", ".join(own.text for own in cells[k :: len(names)]) for k in range(len(names)))
    arguments = (Argument(n, statement(f"c({own})")) for n, own in zip(names, columns, strict=True))
    return _data_frame(state, Call(call.text, "tibble", tuple(arguments)))


def blank(state: State, count: int) -> Frame:
    if not 0 < count <= limits.LOG_ROWS:
        raise NotUnderstood(f"it makes no rows, or over {limits.LOG_ROWS:,}")
    return Frame(
        state.translation.typed_in(state.command.number, {".row": range(1, count + 1)}), ()
    )


@verb("data.frame tibble as.data.frame as_tibble ungroup droplevels as.data.table")
def _data_frame(state: State, call: Call) -> Frame:
    arguments = [own for own in call.arguments if own.node and own.name != "stringsAsFactors"]
    first = arguments[0].node if arguments else None
    if isinstance(first, Call) and first.function == "matrix":
        return _of_matrix(state, first)
    if (
        first
        and not arguments[0].name
        and isinstance(found := state.evaluate(first), Frame | Blame)
    ):
        frame = replace(frame_of(state, first) if isinstance(found, Blame) else found, groups=())
        return with_columns(state, frame, arguments[1:], masks=False)
    scope = Scope(state)
    sizes = [
        length(values_of(state, own.node))
        for own in arguments
        if own.node and not {*names_in(own.node)} & {a.name for a in arguments} - {*state.objects}
    ]
    for own in arguments[:1]:
        scope.of(own.node)  # type: ignore[arg-type]
    start = (
        replace(scope.frame, names=(), doubts={}, matrices={})
        if scope.frame
        else blank(state, max(sizes, default=0))
    )
    return with_columns(state, start, arguments, masks=call.function == "tibble")


def _of_matrix(state: State, call: Call) -> Frame:
    given = matched(call, ["data", "nrow", "ncol", "byrow"])
    cells = as_numbers(values_of(state, given.get("data", call)))
    shape = [
        int(as_numbers(values_of(state, given[side]))[0]) if side in given else -1
        for side in ("nrow", "ncol")
    ]
    try:
        rows = cells.reshape(
            shape, order="C" if given.get("byrow", call).text.startswith("T") else "F"
        )
    except ValueError:
        raise NotUnderstood("its values do not fill the matrix") from None
    node = state.translation.typed_in(
        state.command.number, {f"X{k}": own.tolist() for k, own in enumerate(rows.T, 1)}
    )
    return Frame(node, tuple(node.table.columns))


def filtered(state: State, frame: Frame, condition: str) -> Frame:
    frame = state.step(frame, "filter", condition)
    return replace(frame, caveat=state.caveat)
