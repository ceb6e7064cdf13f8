"""Which column each number of a block stands in."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from glmlib.auditing.formats.sheet import Cell
from glmlib.auditing.pasted.blocks import Block, Entry
from glmlib.auditing.pasted.headers import FAR, Slot, words_above
from glmlib.auditing.pasted.numbers import Value
from glmlib.auditing.pasted.vocabulary import measure_named

Placed = tuple[Value, Slot]
_NAMED = ("p", "df", "se", "statistic")


def stacked_slots(block: Block, scale: str) -> list[Slot]:
    """Where no heading names a quantity, each column of bare numbers is a model's estimates."""
    rows = [
        [v for v in entry.values if not (v.is_bracketed or v.role) and v.printed and not v.is_whole]
        for entry in block.entries
        if entry.labels and not measure_named(entry.labels[0].text)
    ]
    spans: list[list[int]] = []
    for value in sorted((value for row in rows for value in row), key=lambda value: value.left):
        if spans and value.left < spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], value.right)
        else:
            spans.append([value.left, value.right])
    if not any(e.line.in_grid or len(e.line.cells) > 1 for e in block.entries if e.labels):
        spans = [[0, FAR]] * max(map(len, rows), default=0)  # Single spaces keep no columns.
    slots = [Slot("estimate", "", *span, model=k, scale=scale) for k, span in enumerate(spans)]  # type: ignore[misc, arg-type]
    return [replace(slot, context=words_above(block.header, slot)) for slot in slots]


def with_labels_settled(entry: Entry, slots: Sequence[Slot]) -> Entry:
    """Numbers at the start of a row can be its label: a level, a range or a step's number."""
    values, count = entry.values, 0
    first = slots[0] if slots else Slot("", "", 0, 0)
    for value, later in zip(values, [*values[1:], None], strict=False):
        is_whole = value.is_whole and not value.is_bracketed
        is_spare = len(values) - count > len(slots) > 1
        if count < entry.attached:
            is_number = (first.quantity in ("df", "") or not value.could_be_level) and not is_spare
            is_label = later and (
                is_whole and not is_number or is_spare and value.role in ("low", "high")
            )
            is_label = is_label or (
                is_whole and not later and not entry.is_reference and _is_group(entry)
            )
            is_label = (
                is_label and not value.is_bracketed and not measure_named(entry.labels[0].text)
            )
        else:
            is_left = value.right <= first.left and (is_whole or value.role or entry.line.in_grid)
            is_label = is_left and (len(values) != len(slots) or _last_is_level(values, slots))
            is_label = is_label or (entry.line.in_grid and value.left == 0)
        if not is_label or (value.is_bracketed and not value.role):
            break
        count += 1
    if not count:
        return entry
    line, labels = entry.line, list(entry.labels)
    for cell in line.cells:
        if own := [value for value in values[:count] if cell.start <= value.start < cell.end]:
            is_shared = count < len(values) and values[count].start < cell.end
            text = line.text[cell.start : own[-1].end] if is_shared else cell.text
            labels = [label for label in labels if label.start != cell.start]
            labels.append(cell._replace(text=text))
    return replace(entry, labels=labels, values=values[count:])


def _is_group(entry: Entry) -> bool:
    return bool(re.search(r"(?i)(model|step|table|block|panel)$", entry.labels[-1].text))


def _last_is_level(values: Sequence[Value], slots: Sequence[Slot]) -> bool:
    """A header can be shifted from its numbers, but then none of them is under its end."""
    return all(value.left < slots[-1].right for value in values) and values[0].right < slots[0].left


def _distance(value: Value | Cell, slot: Slot) -> int:
    """Less than zero where they overlap."""
    return max(slot.left, value.left) - min(slot.right, value.right)


def nearest(value: Value | Cell, slots: Sequence[Slot]) -> Slot:
    return min(slots, key=lambda slot: _distance(value, slot))


def _suits(value: Value, slot: Slot) -> bool:
    if value.role in _NAMED:
        return slot.quantity == value.role
    if value.role:
        return slot.quantity in (value.role, "")
    return not (value.is_bracketed and slot.quantity == "estimate" and value.printed)


def placed(lines: Sequence[Sequence[Value]], slots: Sequence[Slot]) -> Iterator[Placed]:
    """The values of a row, which may run on for several lines."""
    first = lines[0]
    if len(lines) == 1 and len(first) == len(slots) and all(map(_suits, first, slots)):
        yield from zip(first, slots, strict=True)
        return
    free, leads = list(slots), list[Slot]()
    for number, values in enumerate(lines):
        groups = [value for value in values if value.role != "high"]
        last, seen = None, -1
        for value in values:
            seen += value.role != "high"
            if number and len(groups) == len(leads):
                home = leads[seen]
            elif last and (
                value.role == "high" or value.is_bracketed and _is_beside(last, slots, value)
            ):
                home = (
                    last[1]
                    if value.is_bracketed and value.role != "high"
                    else nearest(value, slots)
                )
            else:
                home = nearest(value, slots)
            bay = [s for s in slots if (s.left, s.right) == (home.left, home.right)]
            models = {slot.model for slot in bay}
            own = [s for s in bay if s in free and (s.model == home.model or not number)]
            if last and not number and (value.is_bracketed or value.role):
                own = [slot for slot in own if slot.model == last[1].model]
            slot = next((slot for slot in own if _suits(value, slot)), None)
            if slot:
                free = [s for s in free if s is not slot]
            else:
                slot = _unheaded(value, last[1] if last and last[1] in bay else home, number > 0)
            is_sure = len(models) < 2 or number or _fills(first, bay)
            last = value, slot
            if not number and slot.quantity == "estimate":
                leads.append(slot)
            yield value, slot if is_sure else replace(slot, quantity="")


def _is_beside(last: Placed, slots: Sequence[Slot], value: Value) -> bool:
    """A bracket that has no column of its own goes with the estimate before it."""
    return nearest(value, slots).quantity == "estimate" and last[1].quantity == "estimate"


def _fills(values: Sequence[Value], bay: Sequence[Slot]) -> bool:
    bare = [value for value in values if not (value.is_bracketed or value.role)]
    return len(bare) >= sum(slot.quantity in ("estimate", "p") for slot in bay)


def _unheaded(value: Value, home: Slot, is_below: bool) -> Slot:
    is_second = value.is_bracketed or is_below
    quantity = value.role or ("bracket" if is_second else "")
    return replace(home, quantity=quantity if home.quantity else "")
