"""Going through an R transcript's statements: what each assigns, prints, or leaves unknown."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from glmlib.auditing.logs.entries import Entry
from glmlib.auditing.logs.listings import Numbered
from glmlib.auditing.programs import r_after
from glmlib.auditing.programs.r import call_in
from glmlib.errors import GlmlibError
from glmlib.foundation import limits
from glmlib.language.grammar.syntax import (
    INDEX,
    Call,
    Chain,
    Literal,
    Name,
    Node,
    is_call,
    ungrouped,
)
from glmlib.language.planning import CONSTANTS
from glmlib.pipeline.logs.r import models
from glmlib.pipeline.logs.r.assignments import changed
from glmlib.pipeline.logs.r.expressions import Scope, chosen, frame_of, is_by_row
from glmlib.pipeline.logs.r.objects import Fit, Frame, Object, Shown, State, Vector
from glmlib.pipeline.logs.r.syntax import ASSIGN, is_chain, is_formula, statement
from glmlib.pipeline.logs.r.verbs import columns, frames, reading, reshaping, rows  # noqa: F401 (They register functions.)
from glmlib.pipeline.logs.translation import (
    Blame,
    NotUnderstood,
    Output,
    OverLimit,
    RestsOn,
    TranslatedModel,
    Translation,
    contained,
)

#: A name that is assigned to, whole or in part: leftward, rightward, or by a loop.
_TARGET = re.compile(
    r"(?m)(?:^|[{;)]|\belse) *(?:[\w.]+\()?([\w.]+)[^\n<=;{(]{0,200}(?:<<?-|=(?!=))"
    r"|-> *([\w.]+)|for *\( *([\w.]+)"
)
_OF_VECTORS_TOO = (INDEX, "cbind", "rbind", "na.omit", "droplevels", "as_factor")
_DEFINES = re.compile(r"([\w.]+) *(?:<-|=) *(?:function|\\) *\(")
_IN_PLACE = re.compile(r":=|\b(?:set(?:names|DT|key|order|attr)|fix)\(")
_ANYTHING = re.compile(r"\b(?:source|assign|eval|list2env)\(")
_HAS_ESTIMATES = re.compile(r"(?:Estimate|Value) +Std\. ?Err|coef +exp\(coef\)|^Coefficients:$")
#: The last line of a summary, after which a transcript may have prose.
_ENDS = re.compile(
    r"Number of (?:Fisher|Newton)|F-statistic|Score \(logrank|AIC:|Residual Dev|.* 2 x log-lik"
    r"|Log-likelihood:|[nN] ?= ?\d|\s*\(\d+ obs|Likelihood ratio test="
)
_MESSAGES = re.compile(
    r"Warning|In addition|Waiting for|Re-?fitting|refitting|# weights|converged"
    r"|(?:initial|iter|final) .*value"
)


class R:
    def __init__(self, translation: Translation) -> None:
        self.state, self._count = State(translation), 0
        self.state.evaluate = self._value

    def enter(self, entry: Entry) -> None:
        state, texts = self.state, [text for _, text in entry.output]
        has_failed = any(re.match(r"Error(?: in |:)", text) for text in texts)
        values = []
        for command in entry.commands[: -1 if has_failed else None]:
            self._count += 1
            if self._count > limits.LOG_COMMANDS:
                raise OverLimit(
                    f"line {command.number}: the log has over {limits.LOG_COMMANDS:,} statements"
                )
            state.command, state.caveat = command, None
            try:
                with contained():
                    values.append(self._statement(command.text))
            except GlmlibError as error:
                self._lose(command.text, error)
                values.append(None)
        printing = [value for value in values if isinstance(value, Fit | Shown)]
        if not any(re.search(r"\d", text) for text in texts):
            return
        if not any(map(_is_known, printing)) and (fit := self._as_it_says(texts)):
            self._report(fit, entry.output)
        elif len(printing) == 1 and printing[0] is values[-1]:
            self._report(printing[0], entry.output)
        elif any(map(_HAS_ESTIMATES.search, texts)):
            own = (
                values[-1]
                if values and isinstance(values[-1], Blame)
                else Blame(*entry.commands[-1], "what it printed is not recomputed")
            )
            state.translation.outputs.append(
                Output(_results(entry.output), "r", own, entry.commands[-1])
            )
        elif len(values) == len(entry.commands) and sum(map(bool, texts)) == 1:
            self._remark(entry.output)

    def _as_it_says(self, texts: Sequence[str]) -> Fit | None:
        """A search or a function of the log's own made the model, but its summary has its call."""
        state, (function, arguments) = self.state, call_in("\n".join(texts))
        if not function or not re.match(r"(?:print\()?summary\(|[\w.]+$", state.command.text):
            return None
        state.caveat = state.doubt("the model is known only by the call that it prints")
        with suppress(GlmlibError), contained():
            call = statement(f"{function}({arguments})")
            assert isinstance(call, Call)
            model = models.translated(state, call)
            return Fit(state.command, call, model)
        return None

    def _report(self, value: Fit | Shown, lines: Sequence[Numbered]) -> None:
        shown = Shown([value], "summary") if isinstance(value, Fit) else value
        known = [fit.model for fit in shown.fits if isinstance(fit.model, TranslatedModel)]
        blames = [fit.model for fit in shown.fits if isinstance(fit.model, Blame)]
        keys = {name: getattr(shown, name) for name in ("columns", "conventions", "statistic")}
        if caveat := next((model.caveat for model in known if model.caveat), None):
            keys["caveat"] = str(caveat)
        lines = _results(lines, shown.form == "summary")
        if shown.form == "comparison" and not any(r_after.TITLE.search(text) for _, text in lines):
            blames.append(Blame(*self.state.command, "this table of tests is not read"))
        if lines and not (len(shown.columns) == 1 and lines[0].text.startswith("[1]")):
            is_own = shown.form not in ("comparison", "statistic")
            command = shown.fits[0].command if is_own else None
            self.state.translation.outputs.append(
                Output(lines, "r", blames[0] if blames else known, command, keys)
            )

    def _remark(self, lines: Sequence[Numbered]) -> None:
        """The rows that nrow() or dim() counts."""
        state, asked = (
            self.state,
            re.fullmatch(r"(?:nrow|dim)\(([\w.]+)\)", self.state.command.text),
        )
        found = re.match(r"\[1\] +(\d+)", lines[0].text)
        if asked and found and isinstance(frame := state.objects.get(asked[1]), Frame):
            node = state.translation.remark(
                frame.node, lines[0].number, {"rows": found[1]}, frame.caveat
            )
            state.objects[asked[1]] = replace(frame, node=node)

    def _statement(self, text: str) -> Object | None:
        """What it prints, if that is known."""
        state = self.state
        if defined := _DEFINES.match(text):
            state.objects[defined[1]] = Blame(
                *state.command, "the log's own functions are not translated"
            )
            text = "\n".join(re.findall(r"[\w.]+[^\n<]{0,200}<<-", text)).replace("<<-", "<- {")
        if _ANYTHING.search(text):
            raise NotUnderstood("it may change any object")
        if _IN_PLACE.search(text):
            raise NotUnderstood("it changes a data frame in place")
        tree = statement(text) if text else Name("", "")
        if isinstance(tree, Call) and (handler := getattr(self, f"_do_{tree.function}", None)):
            try:
                handler(tree)
            except GlmlibError as error:
                state.blame_for(error)
            return None
        is_heeded = (
            is_chain(tree, ASSIGN)
            or "<-" in text
            or any(
                isinstance(state.objects.get(word), Fit | Shown | Blame) or word in models.FITTERS
                for word in re.findall(r"[\w.]+", text)
            )
        )
        value = self._guarded(tree) if is_heeded else None
        return None if is_chain(tree, ASSIGN) else value

    def _lose(self, text: str, error: GlmlibError) -> None:
        """All that a statement which cannot be read may have assigned."""
        state, names = self.state, {own for found in _TARGET.findall(text) for own in found if own}
        if _IN_PLACE.search(text):
            names |= {*re.findall(r"[\w.]+", text)} & {*state.objects}
        if _ANYTHING.search(text):
            names |= {*state.objects}
        if names:
            is_news = any(isinstance(state.objects.get(name), Frame) for name in names)
            state.objects |= dict.fromkeys(names, state.blame_for(error, is_news))

    def _guarded(self, node: Node) -> Object:
        try:
            return self._value(node)
        except GlmlibError as error:
            return self.state.blame_for(error, is_news=False)

    def _value(self, node: Node) -> Object:
        state, node = self.state, ungrouped(node)
        if is_formula(node):
            return node
        if isinstance(node, Chain) and is_chain(node, ASSIGN):
            value = (
                self._guarded(node.operands[-1])
                if any(isinstance(own, Name | Literal) for own in node.operands[:-1])
                else None
            )
            for target in node.operands[:-1]:
                self._assign(target, node.operands[-1], value)
            return value or Vector("NULL")
        attached = (own.names for own in state.attached.values() if isinstance(own, Frame))
        if isinstance(node, Name) and not any(node.name in names for names in attached):
            name = node.name.rpartition("::")[2]
            if name not in state.objects and name not in CONSTANTS:
                state.objects[name] = reading.by_name(state, name)
            if name in state.objects:
                return state.objects[name]
        if isinstance(node, Call) and (found := self._called(node)):
            return found
        scope = Scope(state)
        return Vector(scope.of(node), scope.frame, state.caveat)

    def _called(self, call: Call) -> Object | None:
        state, name = self.state, call.function
        if isinstance(own := state.objects.get(name), Blame) and "own functions" in own.reason:
            raise RestsOn(own)
        if is_by_row(call):
            return None
        if name in models.FITTERS:
            return models.fitted(state, call)
        if name in ("as.formula", "formula"):
            return models.formula_of(state, call)
        if name in frames.VERBS and name not in _OF_VECTORS_TOO:
            return frames.VERBS[name](state, call)
        if name == INDEX and len(call.arguments) == 3 and isinstance(call.operands[0], Name):
            self._value(call.operands[0])  # It may be a package's data set, not yet read.
        subjects = list(
            map(self._subject, call.operands[: None if name in ("anova", "cbind") else 1])
        )
        if subjects and isinstance(subjects[0], Fit | Shown):
            if shown := models.shown_by(state, call, [own for own in subjects if own]):
                return shown
            raise NotUnderstood(f"{name}() of a model is not translated")
        if name in frames.VERBS and subjects and isinstance(subjects[0], Frame):
            is_column = name == INDEX and len(call.arguments) == 3 and not call.arguments[1].node
            if not (is_column and len(chosen(state, subjects[0], call.operands[-1])) == 1):
                return frames.VERBS[name](state, call)
        return None

    def _subject(self, node: Node) -> Object | None:
        """A fit or a frame, if an argument is one. Other values are left to their expression."""
        if isinstance(node := ungrouped(node), Name):
            found = self.state.objects.get(node.name)
        elif isinstance(node, Call) or is_chain(node, ASSIGN):
            found = self._called(node) if isinstance(node, Call) else self._value(node)
        else:
            return None
        if isinstance(found, Blame):
            raise RestsOn(found)
        return found if isinstance(found, Fit | Shown | Frame) else None

    def _assign(self, target: Node, source: Node, value: Object | None) -> None:
        state = self.state
        if isinstance(target, Name | Literal):
            name = target.name if isinstance(target, Name) else str(target.value)
            if (
                isinstance(value, Blame)
                and value.line == state.command.number
                and isinstance(state.objects.get(name), Frame)
            ):
                state.translation.gaps.append(value)
            state.objects[name] = value or Blame(*state.command, "its value is not known")
            return
        path = [target]
        while isinstance(path[-1], Call) and path[-1].operands:
            path.append(path[-1].operands[0])
        root = path[-1].text.strip("`")
        try:
            if not is_call(target, "rownames", "row.names", "attr", "label", "var_label", "units"):
                calls = [own for own in reversed(path) if isinstance(own, Call)]
                state.objects[root] = changed(state, frame_of(state, path[-1]), calls, source)
        except GlmlibError as error:
            state.objects[root] = state.blame_for(error, isinstance(state.objects.get(root), Frame))

    # Calls that are made for their effect.

    def _do_data(self, call: Call) -> None:
        for name in (
            own.node.text.strip("\"'") for own in call.arguments if own.node and not own.name
        ):
            self.state.objects.pop(name, None)

    def _do_load(self, call: Call) -> None:
        state = self.state
        known = [name for name, own in state.objects.items() if isinstance(own, Frame)]
        try:
            state.loaded.insert(
                0,
                state.translation.files.find(
                    reading.address_of(state, call.operands[0] if call.operands else call)
                ),
            )
        except GlmlibError as error:
            state.objects |= dict.fromkeys(known, state.blame_for(error))
            return
        for name in known:
            state.objects[name] = (
                reading.loaded(state, state.loaded[0], name) or state.objects[name]
            )

    def _do_attach(self, call: Call) -> None:
        for subject in call.operands[:1]:
            if not isinstance(found := self._guarded(subject), Frame | Blame):
                found = Blame(*self.state.command, "it attaches no data frame")
            self.state.attached.pop(subject.text, None)
            self.state.attached[subject.text] = found

    def _do_detach(self, call: Call) -> None:
        names = [own.text.strip("\"'") for own in call.operands] or [*self.state.attached][-1:]
        for name in names[:1]:
            self.state.attached.pop(name, None)

    def _do_rm(self, call: Call) -> None:
        for name in (
            [*self.state.objects] if "ls(" in call.text else [own.text for own in call.operands]
        ):
            self.state.objects.pop(name, None)

    def _do_options(self, call: Call) -> None:
        if "contrasts" in call.text:
            is_usual = re.search(r"contr\.treatment\W+(?:ordered\W+)?contr\.poly", call.text)
            self.state.for_models = (
                None
                if is_usual
                else Blame(*self.state.command, "other contrasts by default are not translated")
            )


def _is_known(value: Fit | Shown) -> bool:
    fits = [value] if isinstance(value, Fit) else value.fits
    return not any(isinstance(fit.model, Blame) for fit in fits)


def _results(lines: Sequence[Numbered], is_summary: bool = False) -> Sequence[Numbered]:
    """Without the messages before them, and the warnings or the prose after."""
    start = next((k for k, (_, text) in enumerate(lines) if text.startswith("Call:")), None)
    if start is None:
        start = next(
            (k for k, (_, text) in enumerate(lines) if text and not _MESSAGES.match(text)),
            len(lines),
        )
    lines = lines[start:]
    lines = lines[
        : next((k for k, (_, text) in enumerate(lines) if text.startswith("Warning")), None)
    ]
    ends = [k + 1 for k, (_, text) in enumerate(lines) if _ENDS.match(text)] if is_summary else []
    has_table_after = any(
        re.search(r"Estimate|coef|Std\.", text) for _, text in lines[max(ends, default=0) :]
    )
    return lines if has_table_after or not ends else lines[: max(ends)]
