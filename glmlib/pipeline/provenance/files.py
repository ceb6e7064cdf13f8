"""Writing files whole or not at all, and taking their digests."""

from __future__ import annotations

import glob
import hashlib
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from glmlib.pipeline.analysis.project import APPENDIX, DOCUMENTS, HTML

#: A listing leaves out what a build makes, or it would depend on what had been built before.
_MADE = ("results", "logs", HTML, APPENDIX, DOCUMENTS, "data/external")
#: Past this size, a digest is worth a thread.
LARGE_BYTES = 10_000_000


def digest(path: Path) -> str | None:
    """The SHA-256 of a file, or None if there is no such file."""
    try:
        found = hashlib.sha256()
        with path.open("rb", buffering=0) as file:
            # Most files are small, and `file_digest` would clear a large buffer for each.
            while part := file.read(2**18):
                found.update(part)
        return found.hexdigest()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None


def begin_digest(path: Path) -> Callable[[], str | None]:
    """What gives its `digest`. That of a large file is taken meanwhile, on a thread."""
    if not (path.is_file() and path.stat().st_size > LARGE_BYTES):
        found = digest(path)
        return lambda: found
    from concurrent.futures import ThreadPoolExecutor

    pending = (pool := ThreadPoolExecutor(1)).submit(digest, path)
    pool.shutdown(wait=False)
    return pending.result


def state(file: Path) -> tuple[int, ...]:
    """Every write moves the change time, which no program can set back."""
    if not file.exists():
        return ()
    status = file.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def digest_of(value: object) -> str:
    return hashlib.sha256(value if isinstance(value, bytes) else repr(value).encode()).hexdigest()


def matching(root: Path, pattern: str) -> list[str]:
    found = map(Path, glob.glob(pattern, root_dir=root, recursive=True))  # noqa: PTH207
    paths = (path.as_posix() for path in found if "__pycache__" not in path.parts)
    return sorted(path for path in paths if path not in _MADE)


def folder_for_sockets() -> str:
    """A socket's path may have about 100 bytes, and a cluster's TMPDIR can be longer."""
    folders = (tempfile.gettempdir(), "/tmp", "/var/tmp", "/dev/shm")
    usable = (f for f in folders if len(os.fsencode(f)) <= 60 and os.access(f, os.W_OK))
    return next(usable, folders[0])


def partial_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Where to write a file, which takes its proper name only when it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    yield partial_of(path)
    partial_of(path).replace(path)


def write(path: Path, content: str | bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def to_json(value: object) -> str:
    """JSON has no infinity or NaN, so they become the strings that float() reads back."""
    return json.dumps(_plain(value), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return _plain(value.tolist()) if hasattr(value, "tolist") else value
