"""Snakemake's timers, by which it looks for more jobs in case its limit on their rate held some.

It sets one each time that it looks, so each job would add a look a second to all the rest of the
run. No setting turns them off, and the latest alone does their work.
"""

from __future__ import annotations

import threading
import time
from functools import cache

_SECONDS = 0.5


def cancel(but_latest: bool = False) -> None:
    timers = [
        own
        for own in threading.enumerate()
        if isinstance(own, threading.Timer)
        and getattr(own.function, "__qualname__", "").startswith("JobScheduler.")
    ]
    for timer in timers[:-1] if but_latest else timers:
        timer.cancel()


@cache
def keep_to_one() -> None:
    def thin() -> None:
        while True:
            time.sleep(_SECONDS)
            cancel(but_latest=True)

    threading.Thread(target=thin, daemon=True).start()
