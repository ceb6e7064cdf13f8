"""Remote data: from the project's cache, from a mirror folder, or by download."""

from __future__ import annotations

import hashlib
import os
import queue
import threading
from pathlib import Path

from glmlib import limits
from glmlib.pipeline.analysis.project import PipelineError, Project
from glmlib.pipeline.analysis.spec import Analysis, Remote
from glmlib.pipeline.provenance import files

#: The seconds allowed for an answer, and then for each further chunk.
PATIENCE = 4.0
#: Set by `--config strict=true`. As a parameter of the rule, it would rerun whole analyses.
STRICT = "GLMLIB_STRICT"
_CHUNK = 32_768


def fetch(project: Project, analysis: Analysis) -> None:
    missing = {}
    for key, remote in analysis.remotes.items():
        try:
            _obtain(project, remote, analysis.where(["data", key, "sha256"]))
        except OSError as error:
            print(f"{remote.url}: {error}")
            if os.environ.get(STRICT):
                raise PipelineError(
                    f"{analysis.name}: {absence(remote.file, remote.url, remote.path)} ({error})"
                ) from None
            missing[key] = {"file": remote.file, "url": remote.url, "path": remote.path}
    files.write_json(project.record(analysis.name, "fetch"), {"missing": missing})


def absence(file: str, url: str, path: str) -> str:
    return (
        f"{file} could not be fetched from {url}; save it as {path}, or put it in a folder "
        "listed in GLMLIB_DATA_MIRROR"
    )


def _copies(project: Project, remote: Remote) -> list[Path]:
    mirrors = filter(None, os.environ.get("GLMLIB_DATA_MIRROR", "").split(os.pathsep))
    places = [*(Path(folder) / remote.file for folder in mirrors), project.root / remote.path]
    return [path for path in places if path.is_file()]


def _obtain(project: Project, remote: Remote, where: str) -> None:
    copies = _copies(project, remote)
    right = [path for path in copies if files.digest(path) == remote.sha256]
    if project.root / remote.path in right:
        return
    origin = next(iter(right or copies), None)
    content = origin.read_bytes() if origin else _download(remote.url)
    if (found := hashlib.sha256(content).hexdigest()) != remote.sha256:
        raise PipelineError(
            f"{where}: {origin or remote.url} has the SHA-256 digest {found}, not "
            f"{remote.sha256}, so it is not the file meant"
        )
    files.write(project.root / remote.path, content)


def _download(url: str, most: int = limits.FILE_BYTES) -> bytes:
    """On a thread, since no socket time-out covers a name lookup or a server that trickles."""
    if os.environ.get("GLMLIB_OFFLINE", "") not in ("", "0"):
        raise OSError("GLMLIB_OFFLINE is set")
    from urllib.request import urlopen

    arrivals: queue.SimpleQueue[bytes | Exception] = queue.SimpleQueue()

    def receive() -> None:
        try:
            with urlopen(url, timeout=PATIENCE) as response:
                size = 0
                while size < most and (chunk := response.read(min(_CHUNK, most))):
                    arrivals.put(chunk)
                    size += len(chunk)
                arrivals.put(
                    OSError("the download was cut short")
                    if size < most and response.length
                    else b""
                )
        except Exception as error:
            arrivals.put(error)

    threading.Thread(target=receive, daemon=True).start()
    chunks = []
    try:
        while chunk := arrivals.get(timeout=PATIENCE):
            if isinstance(chunk, Exception):
                raise OSError(str(chunk))
            chunks.append(chunk)
    except queue.Empty:
        raise OSError("timed out") from None
    return b"".join(chunks)


def is_outdated(project: Project, analysis: Analysis, strict: bool) -> bool:
    """Whether fetching again could end differently from last time."""
    record = project.record(analysis.name, "fetch")
    if not record.exists():
        return False
    missing = files.read_json(record)["missing"]
    for key, remote in analysis.remotes.items():
        cached = project.root / remote.path
        if key not in missing:
            if not cached.is_file() or files.digest(cached) != remote.sha256:
                return True
        elif strict or _copies(project, remote) or _answers(remote.url):
            return True
    return False


def _answers(url: str) -> bool:
    try:
        _download(url, most=1)
    except OSError:
        return False
    return True
