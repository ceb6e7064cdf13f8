"""Downloading with patience for a slow server, and none for a silent one."""

from __future__ import annotations

import os
import queue
import threading
from contextlib import suppress

from glmlib.foundation import limits

#: The seconds allowed for an answer, and then for each further byte.
PATIENCE = 4.0
TRIES = 3
_CHUNK = 65_536


class _Refused(OSError):
    """Another try would end the same way."""


def is_offline() -> bool:
    return os.environ.get("GLMLIB_OFFLINE", "") not in ("", "0")


def download(url: str) -> bytes:
    if is_offline():
        raise OSError("GLMLIB_OFFLINE is set")
    for _ in range(TRIES - 1):
        try:
            return _try_once(url)
        except _Refused:
            raise
        except OSError as error:
            print(f"{url}: {error}; trying again")
    return _try_once(url)


def _try_once(url: str) -> bytes:
    """On a thread, since no socket time-out covers a name lookup."""
    arrivals: queue.SimpleQueue[bytes | OSError] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(url, arrivals), daemon=True).start()
    chunks = []
    with suppress(queue.Empty):
        while chunk := arrivals.get(timeout=PATIENCE):
            if isinstance(chunk, OSError):
                raise chunk
            chunks.append(chunk)
        return b"".join(chunks)
    raise OSError("timed out")


def _receive(url: str, arrivals: queue.SimpleQueue[bytes | OSError]) -> None:
    from urllib.error import HTTPError
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=PATIENCE) as response:
            size = 0
            while chunk := response.read1(_CHUNK):
                if (size := size + len(chunk)) > limits.FILE_BYTES:
                    raise _Refused(f"it is larger than {limits.FILE_BYTES:,} bytes")
                arrivals.put(chunk)
            arrivals.put(OSError("the download was cut short") if response.length else b"")
    except HTTPError as error:
        is_final = error.code < 500 and error.code not in (408, 429)
        arrivals.put((_Refused if is_final else OSError)(str(error)))
    except Exception as error:
        arrivals.put(error if isinstance(error, _Refused) else OSError(str(error)))
