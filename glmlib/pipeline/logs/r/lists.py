"""R's lists, and the functions that apply a function to each of a list's or a vector's items."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from glmlib.foundation import limits
from glmlib.language.grammar.syntax import Argument, Call, Name, Node, names_in
from glmlib.language.r_text import string, symbol
from glmlib.language.values import Factor, Text, as_factor, as_numbers, combine, length, take
from glmlib.pipeline.logs.r.expressions import Scope
from glmlib.pipeline.logs.r.objects import Frame, Items, Object, State, Vector
from glmlib.pipeline.logs.r.syntax import FIELD, is_formula, is_function, matched, statement
from glmlib.pipeline.logs.translation import Blame, NotUnderstood, relied_on

_TOO_MANY = f"a function is applied to {limits.LOG_TURNS} different items at most"


def of_list(state: State, call: Call, frame: Frame | None) -> Object | None:
    """What a function of lists gives. None if the call is of another, or is given no list."""
    name, scope = call.function, Scope(state, frame)
    if state.defines(name) or not (name in _MAKERS or name in _READERS):
        return None
    if not call.operands:
        return Items() if name == "list" else None
    if name in ("sapply", "lapply") and scope.frame_in(call.operands[0]):
        return None  # It tests or replaces the columns.
    if name in _MAKERS:
        if scope.by:
            raise NotUnderstood(f"{name}() is not translated within groups")
        return state.once(call, lambda: _MAKERS[name](scope, call))
    if isinstance(first := call.operands[0], Call):
        whole = of_list(state, first, frame)
    else:
        whole = None if frame and first.text in frame.names else state.objects.get(first.text)
    if isinstance(whole, Items):
        return state.once(call, lambda: _READERS[name](scope, call, whole))
    return whole if isinstance(whole, Blame) and isinstance(first, Call) else None


def with_item(scope: Scope, whole: Items, target: Call, item: Object) -> Items:
    if target.function == "names" and isinstance(item, Vector):
        names = scope.words(scope.taken(item))
        if len(names) == len(whole.values):
            return Items(tuple(names), whole.values)
    if target.function != FIELD or item == Vector("NULL"):
        raise NotUnderstood("this change to a list is not translated")
    name, place = _place(scope, whole, target.operands[1])
    gap = max(place + 1 - len(whole.values), 0)
    names, values = [*whole.names, *[""] * gap], [*whole.values, *[Vector("NULL")] * gap]
    names[place], values[place] = name or names[place], item
    return Items(tuple(names), tuple(values))


def _place(scope: Scope, whole: Items, key: Node) -> tuple[str, int]:
    """A name that it lacks comes after its last."""
    if length(value := scope.value(text := scope.of(key))) != 1 or isinstance(value, Factor):
        raise NotUnderstood("an item of a list is picked by one name or place")
    if isinstance(value, Text):
        return (name := scope.words(text)[0]), (*whole.names, name).index(name)
    if not 1 <= (place := as_numbers(value)[0]) <= limits.LOG_TURNS:
        raise NotUnderstood(f"a list has from 1 to {limits.LOG_TURNS} items")
    return "", int(place) - 1


def _item(scope: Scope, call: Call, whole: Items) -> Object:
    if (place := _place(scope, whole, call.operands[1])[1]) >= len(whole.values):
        raise NotUnderstood(f"{call.text} is no item of its list")
    return whole.values[place]


def _listed(scope: Scope, call: Call) -> Items:
    given = [(own.name or "", scope.object(own.node)) for own in call.arguments if own.node]
    return Items(*zip(*given, strict=True))


def _empty(scope: Scope, call: Call) -> Object:
    given = matched(call, ["mode", "length"])
    mode = scope.words(scope.of(given["mode"]))[0] if "mode" in given else "logical"
    count = scope.of(given["length"]) if "length" in given else "0"
    if mode != "list":
        return Vector(scope.of(statement(f"{symbol(mode)}({count})")), scope.frame)
    size = int(min(np.nanmax(as_numbers(scope.value(count)), initial=0), limits.LOG_TURNS))
    return Items(("",) * size, (Vector("NULL"),) * size)


def _split(scope: Scope, call: Call) -> Items:
    given = {name: scope.object(own) for name, own in matched(call, ["x", "f"]).items()}
    whole, by = given.get("x"), _vector(given.get("f"))
    if whole is None:
        raise NotUnderstood("it splits nothing")
    levels = as_factor(Scope(scope.state, by.frame).value(by.text)).levels
    if len(levels) > limits.LOG_TURNS:
        raise NotUnderstood(_TOO_MANY)
    form = ".x[which(as.character(.by) == {})" + (", ]" if isinstance(whole, Frame) else "]")
    parts = (statement(form.format(string(level))) for level in levels)
    values = (scope.state.inside({".x": whole, ".by": by}, own)[0] for own in parts)
    return Items(tuple(levels), tuple(values))


def _called(scope: Scope, function: Node, given: Items, others: Sequence[Argument] = ()) -> Object:
    """Of a function that is given by its name, in full, or as a formula in `.x` and `.y`."""
    frame = scope.frame if scope.masks else None
    among = frame.as_objects() if frame else {}
    if isinstance(function, Call) and is_formula(function):
        first = ".x" if ".x" in names_in(function) else "."
        among |= dict(zip((first, ".y"), given.values, strict=False))
        return scope.state.inside(among, function.operands[0])[0]
    name = function.text.strip("\"'`").rpartition("::")[2]
    if is_function(function):
        among[name := ".function"] = function
    keys = [f".item{place}" for place in range(len(given.values))]
    among |= dict(zip(keys, given.values, strict=True))
    own = (Argument(n or None, Name(key, key)) for n, key in zip(given.names, keys, strict=True))
    return scope.state.inside(among, Call(f"{name}()", name, (*own, *others)))[0]


def _subject_and_function(call: Call) -> tuple[Node, Node, Sequence[Argument]]:
    is_usual = all(own.name in (None, "X", "FUN", ".x", ".f") for own in call.arguments[:2])
    if len(call.operands) < 2 or not is_usual or call.arguments[0].name in ("FUN", ".f"):
        raise NotUnderstood(f"{call.function}() is translated with its items and then a function")
    others = call.arguments[3 if call.function == "vapply" else 2 :]
    return call.operands[0], call.operands[1], [a for a in others if a.name != "USE.NAMES"]


def _applied(scope: Scope, call: Call) -> Object:
    subject, function, others = _subject_and_function(call)
    whole, places = scope.object(subject), None
    if not isinstance(whole, Items):
        whole, places = _distinct(scope.state, _vector(whole), function)
    results = [_called(scope, function, Items(("",), (own,)), others) for own in whole.values]
    if call.function not in ("lapply", "map"):
        return _simplified(scope.state, results, places)
    if places is None:
        return Items(whole.names, tuple(results))
    if len(places) > limits.LOG_TURNS:
        raise NotUnderstood(_TOO_MANY)
    return Items(("",) * len(places), tuple(results[own] for own in places))


def _distinct(state: State, vector: Vector, function: Node) -> tuple[Items, list[int]]:
    """Its different values, and where each entry's is among them."""
    state.heed(vector.caveat)
    value = Scope(state, vector.frame).value(vector.text)
    codes = value.codes if isinstance(value, Text | Factor) else as_numbers(value)
    _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    if state.may_vary(function):
        firsts = places = np.arange(len(codes))
    if len(firsts) > limits.LOG_TURNS:
        raise NotUnderstood(_TOO_MANY)
    values = (Vector(state.hold(take(value, slice(own, own + 1)))) for own in firsts)
    return Items(("",) * len(firsts), tuple(values)), places.tolist()


def _simplified(state: State, items: Sequence[Object], places: list[int] | None = None) -> Vector:
    vectors = list(map(_vector, items))
    values = [Scope(state, own.frame).value(own.text) for own in vectors]
    if places is not None and {*map(length, values)} != {1}:
        raise NotUnderstood("the function gives other than one value for each item")
    for own in vectors:
        state.heed(own.caveat)
    whole = combine(values) if places is None else take(combine(values), np.array(places))
    return Vector(state.hold(whole), None, state.caveat)


def _vector(found: Object | None) -> Vector:
    if not isinstance(found := relied_on(found), Vector) or found.text == "NULL":
        raise NotUnderstood("it needs a vector")
    return found


def _items(scope: Scope, node: Node) -> Items:
    found = relied_on(scope.object(node))
    if not (isinstance(found, Items) and found.values):
        raise NotUnderstood(f"{node.text} is no list")
    return found


def _folded(scope: Scope, call: Call) -> Object:
    first, second, others = _subject_and_function(call)
    function, subject = (first, second) if call.function == "Reduce" else (second, first)
    found, *rest = _items(scope, subject).values
    for own in rest:
        found = _called(scope, function, Items(("", ""), (found, own)), others)
    return found


def _with_items(scope: Scope, call: Call) -> Object:
    function, subject, others = _subject_and_function(call)
    return _called(scope, function, _items(scope, subject), others)


def _switched(scope: Scope, call: Call) -> Object:
    """An empty way falls through to the next."""
    ways = call.arguments[1:]
    names = tuple(own.name or "" for own in ways)
    name, place = _place(scope, Items(names, ()), call.operands[0])
    if name and place == len(ways) and "" in names:
        place = names.index("")
    way = next((own.node for own in ways[place:] if own.node), None)
    return scope.object(way) if way else Vector("NULL")


_MAKERS: dict[str, Callable[[Scope, Call], Object]] = {
    **{"list": _listed, "vector": _empty, "split": _split, "switch": _switched},
    **dict.fromkeys(("lapply", "sapply", "vapply", "map", "map_dbl", "map_chr"), _applied),
    **{"Reduce": _folded, "reduce": _folded, "do.call": _with_items},
}
_READERS: dict[str, Callable[[Scope, Call, Items], Object]] = {
    FIELD: _item,
    "length": lambda scope, call, whole: Vector(str(len(whole.values))),
    "seq_along": lambda scope, call, whole: Vector(f"seq_len({len(whole.values)})"),
    "names": lambda scope, call, whole: Vector(f"c({', '.join(map(string, whole.names))})"),
    "unlist": lambda scope, call, whole: _simplified(scope.state, whole.values),
    "bind_rows": lambda scope, call, whole: _called(
        scope, Name("rbind", "rbind"), whole, call.arguments[1:]
    ),
}
