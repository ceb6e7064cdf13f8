"""Downloading with patience for a slow server, and none for a silent one."""

from __future__ import annotations

import os
import queue
import re
import threading
import time
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from glmlib.errors import GlmlibError
from glmlib.foundation import limits

if TYPE_CHECKING:
    from requests import Response

#: In seconds: for each answer and each further byte, before the second try, and at the most.
PATIENCE, PAUSE, _LONGEST_PAUSE = 4.0, 0.5, 60.0
_TRIES, _CHUNK = 3, 65_536
#: With any server's error, these say that the file may be there later.
_NOT_YET = (202, 204, 408, 429)


class _Failure(OSError):
    def __init__(self, cause: object, pause: float | None = 0.0) -> None:
        """`pause` is what the server asked for; or None, if another try would end the same way."""
        super().__init__(str(cause))
        self.pause = pause


def is_offline() -> bool:
    return os.environ.get("GLMLIB_OFFLINE", "") not in ("", "0")


def _patience() -> float:
    given = os.environ.get("GLMLIB_TIMEOUT") or str(PATIENCE)
    if not (re.fullmatch(r"\d{1,6}(\.\d+)?", given) and float(given)):
        raise GlmlibError(f"GLMLIB_TIMEOUT must be a number of seconds, not {given!r}")
    return float(given)


def download(url: str) -> bytes:
    if is_offline():
        raise OSError("GLMLIB_OFFLINE is set")
    for attempt in range(_TRIES - 1):
        try:
            return _try_once(url)
        except _Failure as failure:
            if failure.pause is None or failure.pause > _LONGEST_PAUSE:
                raise
            print(f"{url}: {failure}; trying again")
            time.sleep(max(failure.pause, PAUSE * 2**attempt))
    return _try_once(url)


def _try_once(url: str) -> bytes:
    import requests
    import urllib3

    # Some servers call a packed file's own packing a Content-Encoding.
    is_packed, content = urlsplit(url).path.endswith("gz"), bytearray()
    headers = {"Accept-Encoding": "identity"} if is_packed else {}
    try:
        with _answer(url, headers) as response:
            if (status := response.status_code) >= 400 or status in _NOT_YET:
                may_mend = status >= 500 or status in _NOT_YET
                pause = urllib3.Retry().get_retry_after(response.raw) or 0.0
                raise _Failure(f"HTTP {status} {response.reason}", pause if may_mend else None)
            for chunk in response.raw.stream(_CHUNK, decode_content=not is_packed):
                content += chunk
                if len(content) > limits.FILE_BYTES:
                    raise _Failure(f"it is larger than {limits.FILE_BYTES:,} bytes", None)
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise _Failure(error) from None
    if not content:
        raise _Failure("the server sent nothing")
    return bytes(content)


def _answer(url: str, headers: dict[str, str]) -> Response:
    """Asked for on a thread, since no socket's time-out covers a name lookup."""
    import requests

    patience, events = _patience(), queue.SimpleQueue["Response | Exception | None"]()

    def ask() -> None:
        hooks = {"response": lambda *_, **__: events.put(None)}  # A redirection is a sign of life.
        try:
            events.put(
                requests.get(url, headers=headers, timeout=patience, stream=True, hooks=hooks)
            )
        except Exception as error:
            events.put(error)

    threading.Thread(target=ask, daemon=True).start()
    try:
        while (event := events.get(timeout=2 * patience)) is None:  # To connect, and to answer.
            pass
    except queue.Empty:
        raise _Failure("timed out") from None
    if isinstance(event, Exception):
        raise event
    return event
