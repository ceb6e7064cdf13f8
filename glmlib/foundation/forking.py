"""Work that holds the interpreter's lock, such as drawing, shared among copies of this process."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Generic, TypeVar

from glmlib.foundation.parallel import thread_count

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
#: So many places fit in a pipe with no reader yet.
_MOST_ITEMS = 1000


def can_fork() -> bool:
    """Elsewhere, system libraries do not survive a fork."""
    return sys.platform == "linux" and thread_count() > 1


class Fork(Generic[_Result]):
    """Work begun in a copy of this process, which ends with the `with` block at the latest."""

    def __init__(self, work: Callable[[], _Result]) -> None:
        self._results, sink = os.pipe()
        with warnings.catch_warnings():  # Our threads, Arrow's and BLAS's are idle here.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            self._pid = os.fork()
        if not self._pid:
            try:
                os.close(self._results)
                with os.fdopen(sink, "wb") as file:
                    pickle.dump(work(), file)
            finally:
                os._exit(0)
        os.close(sink)

    def result(self) -> _Result | None:
        """None if it failed. The caller then does the work, and so meets any error itself."""
        with (
            os.fdopen(self._results, "rb", closefd=False) as file,
            suppress(EOFError, pickle.PickleError),
        ):
            return pickle.load(file)
        return None

    def __enter__(self) -> Fork[_Result]:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._results)
        os.kill(self._pid, signal.SIGKILL)
        os.waitpid(self._pid, 0)


def map_forked(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    """The results, and the first error, in order. Each process takes the last item that is left."""
    if not (can_fork() and 1 < len(items) <= _MOST_ITEMS):
        yield from map(work, items)
        return
    queue, sink = os.pipe()
    os.write(sink, b"".join(place.to_bytes(2) for place in reversed(range(len(items)))))
    os.close(sink)

    def share() -> dict[int, _Result]:
        done = {}
        while place := os.read(queue, 2):
            with suppress(Exception):
                done[int.from_bytes(place)] = work(items[int.from_bytes(place)])
        return done

    with ExitStack() as stack:
        stack.callback(os.close, queue)
        forks = [
            stack.enter_context(Fork(share)) for _ in range(min(thread_count(), len(items)) - 1)
        ]
        done = share()
        for fork in forks:
            done |= fork.result() or {}
    yield from (done[place] if place in done else work(item) for place, item in enumerate(items))
