"""Work that holds the interpreter's lock, such as drawing, shared among copies of this process."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Generic, TypeVar

from glmlib.foundation.parallel import thread_count
from glmlib.foundation.progress import leave_to_parent

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
#: So many places fit in a pipe with no reader yet.
_MOST_ITEMS = 1000


def _can_fork() -> bool:
    """Elsewhere, system libraries do not survive a fork."""
    return sys.platform == "linux" and thread_count() > 1


class _Fork(Generic[_Result]):
    """Work begun in a copy of this process, which ends with the `with` block at the latest."""

    def __init__(self, work: Callable[[], _Result]) -> None:
        self._results, sink = os.pipe()
        with warnings.catch_warnings():  # Our threads, Arrow's and BLAS's are idle here.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            self._pid = os.fork()
        if not self._pid:
            try:
                leave_to_parent()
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

    def __enter__(self) -> _Fork[_Result]:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._results)
        os.kill(self._pid, signal.SIGKILL)
        os.waitpid(self._pid, 0)


def map_forked(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    """The results, and the first error, in order. Each process takes the last item that is left."""
    if not (_can_fork() and 1 < len(items) <= _MOST_ITEMS):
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
            stack.enter_context(_Fork(share)) for _ in range(min(thread_count(), len(items)) - 1)
        ]
        done = share()
        for fork in forks:
            done |= fork.result() or {}
    yield from (done[place] if place in done else work(item) for place, item in enumerate(items))


@contextmanager
def prepared_aside(
    prepare: Callable[[], object], work: Callable[[], object]
) -> Iterator[Callable[[Callable[[], object]], None]]:
    """A copy of this process prepares at once for `work`, which must leave its results in files.

    The function yielded has the work done, and meanwhile does here whatever it is given.
    """
    cue, sink = os.pipe()

    def on_cue() -> bool:
        os.close(sink)
        prepare()
        if os.read(cue, 1):
            work()
        return True

    def beside(other: Callable[[], object]) -> None:
        os.write(sink, b"!")
        other()
        if not (fork and fork.result()):
            work()

    with ExitStack() as stack:
        stack.callback(os.close, cue)
        stack.callback(os.close, sink)
        fork = stack.enter_context(_Fork(on_cue)) if _can_fork() else None
        yield beside
