"""glmlib init and glmlib add. Neither overwrites anything."""

from __future__ import annotations

import filecmp
import re
import shlex
import shutil
from argparse import Namespace
from collections.abc import Mapping
from itertools import chain
from pathlib import Path

from glmlib.auditing.verdicts import AuditedTable, summary
from glmlib.errors import GlmlibError, listing
from glmlib.pipeline.analysis.project import (
    ANALYSES,
    APPENDIX,
    DOCUMENT_FILES,
    DOCUMENTS,
    EXTERNAL,
    HTML,
    PLAIN_SNAKEFILE,
    SHIPPED,
    Project,
)
from glmlib.pipeline.analysis.spec import NAME_PATTERN, RESERVED_NAMES
from glmlib.pipeline.provenance import files

_IGNORED = "".join(
    f"/{folder}/\n"
    for folder in (".snakemake", "results", "logs", HTML, APPENDIX, DOCUMENTS, EXTERNAL)
)
_FOLDERS = (ANALYSES, "data/raw", "data/published", "reports")
_ALWAYS = ("profiles/*/*", "workflow/profiles/*/*")
_EXAMPLES = (
    f"{ANALYSES}/*",
    f"{DOCUMENT_FILES}/*",
    "data/README.md",
    "data/raw/*",
    "data/published/*",
    "reports/*.md",
)


def init(given: Namespace) -> int:
    root: Path = given.folder
    contents = {"Snakefile": PLAIN_SNAKEFILE.encode()}
    for pattern in (*_ALWAYS, *(_EXAMPLES if given.examples else ())):
        contents |= {
            path.relative_to(SHIPPED).as_posix(): path.read_bytes()
            for path in SHIPPED.glob(pattern)
        }
    if taken := [name for name in contents if (root / name).exists()]:
        raise GlmlibError(f"{root} already has {listing(taken, 3)}, so nothing was written")
    contents[".gitignore"] = _IGNORED.encode()
    # This folder marks a project, and git keeps no empty one.
    contents[f"{ANALYSES}/.gitkeep"] = b""
    for folder in _FOLDERS:
        (root / folder).mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if not (root / name).exists():
            (root / name).write_bytes(content)
    adding = [] if given.examples else ['glmlib add FILE "y ~ x" --family FAMILY']
    commands = [f"cd {shlex.quote(str(root))}", *adding, "glmlib build"]
    print(f"Started a project in {root}. Next:", *commands, sep="\n  ")
    return 0


def add(given: Namespace) -> int:
    from glmlib.cli import auditing
    from glmlib.cli.analysis_file import analysis_file
    from glmlib.cli.request import Request

    project = Project.containing(Path.cwd())
    stem = Path(re.sub(r"(?i)(?<=.)\.(gz|bz2|xz|zip)$", "", given.file.name)).stem
    name = new_name(project, given.name, stem)
    pasted = auditing.pasted_bytes(given.table) if given.table else b""
    request, audited, _ = auditing.audited(given, pasted) if given.table else (None, None, [])
    request = request or Request.carry_out(given)
    request.tables()  # So that a fault in what was asked for shows now, and not in the build.

    ending = plain_ending(given.file.name[len(stem) :])
    source = place_of(project, given.file, f"data/raw/{name}{ending}")
    audit = _audit_entry(given, name, list(request.recipes), audited) if audited else {}
    text = analysis_file(request, title_of(name), source, True, audit)
    contents: dict[str, Path | bytes] = {str(audit["table"]): pasted} if audit else {}
    file = project.analysis_file(name)
    added = f"{file}, for {source}" if (project.root / source).exists() else f"{source} and {file}"
    write_new(project, contents | {source: given.file, file: text.encode()})
    print(f"Added {added}.")
    if audited:
        print(f"Added {audit['table']}. {summary(audited)}")
    print(f"`glmlib build` builds {HTML}/{name}.html.")
    return 0


def new_name(project: Project, asked: str | None, stem: str) -> str:
    name = asked or re.sub(r"^\W|[^\w .,()+-]", "_", stem)
    if name.lower() in RESERVED_NAMES or not re.fullmatch(NAME_PATTERN, name):
        raise GlmlibError(f"an analysis cannot be named {name!r}; choose another with --name")
    if name.lower() in map(str.lower, project.names):
        raise _taken(project.analysis_file(name))
    return name


def _taken(file: str, how: str = "") -> GlmlibError:
    return GlmlibError(f"{file} already exists{how}; choose another name with --name")


def title_of(name: str) -> str:
    return name[0].upper() + name[1:].replace("_", " ")


def plain_ending(ending: str) -> str:
    return re.sub(r"[^.a-zA-Z0-9]", "_", ending)


def place_of(project: Project, file: Path, otherwise: str) -> str:
    """The project's own copy of a file, if it has one that will be read in the same way."""
    # Snakemake's wildcards use braces.
    raw = sorted(own for own in project.root.glob("data/raw/*") if not re.search("[{}]", own.name))
    copies = chain(
        (own for own in raw if own.resolve() == file.resolve()),
        (own for own in raw if otherwise.endswith(own.suffix or "/") and _is_copy(own, file)),
    )
    return next((f"data/raw/{own.name}" for own in copies), otherwise)


def _is_copy(own: Path, file: Path) -> bool:
    return own.is_file() and filecmp.cmp(own, file, shallow=False)


def write_new(project: Project, contents: Mapping[str, Path | bytes]) -> None:
    """All or none. A file that is there already must be the same."""
    for name, content in contents.items():
        if (copy := project.root / name).exists():
            own = files.digest(content) if isinstance(content, Path) else files.digest_of(content)
            if files.digest(copy) != own:
                raise _taken(name, " with other contents")
    for name, content in contents.items():
        if not (copy := project.root / name).exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Path):
                shutil.copyfile(content, copy)
            else:
                files.write(copy, content)


def _audit_entry(
    given: Namespace, name: str, models: list[str], audited: AuditedTable
) -> dict[str, object]:
    copy = f"data/published/tables/{name}{plain_ending(given.table.suffix) or '.txt'}"
    corrections = {
        "software": given.software,
        "match": dict(given.match or ()),
        "columns": given.columns,
        "pick": given.pick,
    }
    subject: dict[str, object] = {"models": models}
    if audited.get("describes_sample"):
        # A build does not see the labels that the data file has for its columns.
        ties = {
            row["printed"]: row["taken_as"]
            for row in audited["rows"]
            if row["taken_as"] and not row["is_loose"]
        }
        corrections["match"] = {k: v for k, v in ties.items() if k != v} | dict(given.match or ())
        subject = {"data": "observations", "by": given.by and given.by[0], "subset": given.subset}
    return {"table": copy} | {k: v for k, v in (subject | corrections).items() if v}
