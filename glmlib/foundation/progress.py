"""One line on a terminal while work runs long, gone when it ends. A pipe or a log gets nothing."""

from __future__ import annotations

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

#: In seconds. Quicker work shows nothing.
_PATIENCE, _TICK = 1.0, 0.2


@dataclass(eq=False)
class Task:
    doing: str
    total: int | None
    done: int = 0
    began: float = field(default_factory=time.monotonic)

    def __str__(self) -> str:
        return self.doing + (f", {self.done:,} of {self.total:,}" if self.total else "")


class _Line:
    """A thread paints it, so that it ticks even through one long call into compiled code."""

    def __init__(self) -> None:
        self.tasks: list[Task] = []
        self.lock, self.is_painted = threading.Lock(), False
        self.painter: threading.Thread | None = None

    def add(self, task: Task) -> None:
        with self.lock:
            self.tasks.append(task)
            if self.painter is None:
                self.painter = threading.Thread(target=self._paint, daemon=True)
                self.painter.start()

    def remove(self, task: Task) -> None:
        with self.lock:
            self.tasks.remove(task)
            if self.is_painted and not self.tasks:
                self._show("")

    def _paint(self) -> None:
        while True:
            time.sleep(_TICK)
            with self.lock:
                if not self.tasks:
                    self.painter = None
                    return
                now = time.monotonic()
                if slow := [task for task in self.tasks if now - task.began > _PATIENCE]:
                    self._show(f"{': '.join(map(str, slow))} ({now - slow[0].began:.0f} s)")

    def _show(self, text: str) -> None:
        # The cursor goes back to the start, so that a warning takes the line's place.
        width, self.is_painted = shutil.get_terminal_size().columns - 1, bool(text)
        print(f"\r\x1b[K{text[:width]}\r", end="", file=sys.stderr, flush=True)


_line = _Line()


def leave_to_parent() -> None:
    """In a forked process, which paints nothing. Its parent's painter may have held the lock."""
    _line.lock, _line.painter, _line.is_painted = threading.Lock(), threading.Thread(), False


@contextmanager
def progress(doing: str, total: int | None = None) -> Iterator[Task]:
    """With a `total`, the caller keeps the task's `done` up to date."""
    task = Task(doing, total)
    if not (sys.stderr and sys.stderr.isatty()):
        yield task
        return
    _line.add(task)
    try:
        yield task
    finally:
        _line.remove(task)
