"""R's functions that are called for their effect on the session."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from glmlib.errors import GlmlibError
from glmlib.language.grammar.syntax import Call
from glmlib.language.values import as_numbers
from glmlib.pipeline.logs.data_files import parts_of
from glmlib.pipeline.logs.r.draws import Stream
from glmlib.pipeline.logs.r.expressions import frame_of, values_of
from glmlib.pipeline.logs.r.objects import Frame, State
from glmlib.pipeline.logs.r.syntax import matched
from glmlib.pipeline.logs.r.verbs import reading
from glmlib.pipeline.logs.translation import Blame, NotUnderstood

_OF_WRITING = (None, "x", "object", "file", "path")


def _data(state: State, call: Call) -> None:
    for name in (own.node.text for own in call.arguments if own.node and not own.name):
        state.objects.pop(name.strip("\"'"), None)


def _load(state: State, call: Call) -> None:
    known = [name for name, own in state.objects.items() if isinstance(own, Frame)]
    try:
        address = reading.address_of(state, call.operands[0] if call.operands else call)
        state.loaded.insert(0, path := state.translation.files.find(address))
    except GlmlibError as error:
        state.objects |= dict.fromkeys(known, state.blame_for(error))
        return
    for name in known:
        state.objects[name] = reading.loaded(state, path, name) or state.objects[name]


def _write(state: State, call: Call) -> None:
    given = [own.node for own in call.arguments if own.node and own.name in _OF_WRITING]
    with suppress(GlmlibError):
        name = parts_of(reading.address_of(state, given[1] if given[1:] else call))[-1]
        state.written.pop(name, None)
        state.written[name] = frame_of(state, given[0])


def _attach(state: State, call: Call) -> None:
    for subject in call.operands[:1]:
        found: Frame | Blame
        try:
            found = frame_of(state, subject)
        except GlmlibError as error:
            found = state.blame_for(error, is_news=False)
        state.attached.pop(subject.text, None)
        state.attached[subject.text] = found


def _detach(state: State, call: Call) -> None:
    names = [own.text.strip("\"'") for own in call.operands] or [*state.attached][-1:]
    for name in names[:1]:
        state.attached.pop(name, None)


def _remove(state: State, call: Call) -> None:
    for name in [*state.objects] if "ls(" in call.text else [own.text for own in call.operands]:
        state.objects.pop(name, None)


def _set_seed(state: State, call: Call) -> None:
    state.stream, given = None, matched(call, ["seed", "sample.kind"])
    if not np.isfinite(seed := as_numbers(values_of(state, given.get("seed", call)))).all():
        raise NotUnderstood("its seed is no number")
    if "sample.kind" in given:
        _set_sampling(state, call)
    state.stream = Stream(int(seed[0]), state.rounds)


def _set_sampling(state: State, call: Call) -> None:
    state.rounds = bool(re.search(r"Round|[\"'](?:[12]|3\.[0-5])\.", call.text))


def _options(state: State, call: Call) -> None:
    for given in (own.node for own in call.arguments if own.name == "contrasts" and own.node):
        names = re.findall(r"contr\.\w+", given.text)
        unknown = Blame(*state.command, "these contrasts are not translated")
        state.contrasts = names if len(names) == 2 else unknown


EFFECTS: dict[str, Callable[[State, Call], None]] = {
    **{"data": _data, "load": _load, "attach": _attach, "detach": _detach, "rm": _remove},
    **{"set.seed": _set_seed, "options": _options},
    **dict.fromkeys(("RNGkind", "RNGversion"), _set_sampling),
    **dict.fromkeys(("write.csv", "write_csv", "write.table", "write_rds", "saveRDS"), _write),
}
