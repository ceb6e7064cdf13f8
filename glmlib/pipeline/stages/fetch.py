"""Remote data: from the project's cache, from a mirror folder, or by download."""

from __future__ import annotations

import os
from pathlib import Path

from glmlib.pipeline.analysis.project import EXTERNAL, PipelineError, Project
from glmlib.pipeline.analysis.spec import Analysis, Remote
from glmlib.pipeline.provenance import files
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.stages import download


def fetch(recorder: Recorder, analysis: Analysis, strict: bool = False) -> Findings:
    missing = {}
    for key, remote in analysis.remotes.items():
        try:
            _obtain(recorder.project, remote, analysis.where(["data", key, "sha256"]))
        except OSError as error:
            print(f"{remote.url}: {error}")
            missing[key] = {"file": remote.file, "url": remote.url, "path": remote.path}
            if strict:
                raise PipelineError(f"{absence(**missing[key])} ({error})") from None
        else:
            recorder.note_read(remote.path, remote.sha256)
    return {"missing": missing}


def absence(file: str, url: str, path: str) -> str:
    return (
        f"{file} could not be fetched from {url}; save it as {path}, or put it in a folder "
        "listed in GLMLIB_DATA_MIRROR"
    )


def may_arrive(project: Project, remote: Remote) -> bool:
    """Whether another try for a missing file could end differently. It touches no network."""
    return not download.is_offline() or any(_copies(project, remote))


def _copies(project: Project, remote: Remote) -> list[Path]:
    """The files meant for it, and any under its name that turn out to be it."""
    mirrors = filter(None, os.environ.get("GLMLIB_DATA_MIRROR", "").split(os.pathsep))
    folders = [project.root / EXTERNAL, *map(Path, mirrors)]
    meant = [folder / remote.place for folder in folders]
    named = (folder / within / remote.file for folder in folders for within in ("", remote.stamp))
    right = [path for path in named if files.digest(path) == remote.sha256]
    return right or [path for path in meant if path.is_file()]


def _obtain(project: Project, remote: Remote, where: str) -> None:
    def wrong(origin: object, digest: str | None) -> PipelineError:
        return PipelineError(
            f"{where}: {origin} has the SHA-256 digest {digest}, not {remote.sha256}, so it is "
            "not the file meant"
        )

    kept = project.root / remote.path
    if files.digest(kept) == remote.sha256:
        return
    copy = next(iter(_copies(project, remote)), None)
    if copy and files.digest(copy) == remote.sha256:
        content = copy.read_bytes()
    else:
        try:
            content = download.download(remote.url)
        except OSError:
            if copy:
                raise wrong(copy, files.digest(copy)) from None
            raise
    if (found := files.digest_of(content)) != remote.sha256:
        raise wrong(remote.url, found)
    if earlier := files.digest(kept):  # It may be the only copy of an earlier edition.
        files.write(project.root / EXTERNAL / earlier[:12] / remote.file, kept.read_bytes())
    # Two analyses may fetch one file at once.
    partial = kept.with_name(f".{os.getpid()}.partial")
    files.write(partial, content)
    partial.replace(kept)
