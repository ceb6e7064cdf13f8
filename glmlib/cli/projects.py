"""glmlib init and glmlib add. Neither overwrites anything."""

from __future__ import annotations

import filecmp
import re
import shlex
import shutil
from argparse import Namespace
from pathlib import Path

from glmlib.auditing.verdicts import summary
from glmlib.errors import GlmlibError, listing
from glmlib.pipeline.analysis.project import ANALYSES, HTML, SHIPPED, Project
from glmlib.pipeline.analysis.spec import NAME_PATTERN, RESERVED_NAMES
from glmlib.pipeline.provenance import files

_SNAKEFILE = '''"""`glmlib build`, or Snakemake, builds every analysis in workflow/analyses."""

import glmlib.pipeline


# The rules are the installed glmlib's, so upgrading it upgrades them.
include: glmlib.pipeline.SNAKEFILE


rule default:
    default_target: True
    localrule: True
    input:
        rules.all.input,
'''
_IGNORED = "/.snakemake/\n/results/\n/logs/\n/reports/html/\n/reports/appendix/\n/data/external/\n"
_FOLDERS = (ANALYSES, "data/raw", "data/published", "reports")
_ALWAYS = ("profiles/*/*", "workflow/profiles/*/*")
_EXAMPLES = (f"{ANALYSES}/*", "data/README.md", "data/raw/*", "data/published/*", "reports/*.md")


def init(given: Namespace) -> int:
    root: Path = given.folder
    contents = {"Snakefile": _SNAKEFILE.encode()}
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
    name = given.name or re.sub(r"^\W|[^\w .,()+-]", "_", stem)
    if name.lower() in RESERVED_NAMES or not re.fullmatch(NAME_PATTERN, name):
        raise GlmlibError(f"an analysis cannot be named {name!r}; choose another with --name")
    if name.lower() in map(str.lower, project.names):
        raise GlmlibError(
            f"{project.analysis_file(name)} already exists; choose another name with --name"
        )
    pasted = auditing.pasted_bytes(given.table) if given.table else b""
    request, audited = (
        auditing.audited(given, pasted) if given.table else (Request.carry_out(given), None)
    )
    request.tables()  # So that a fault in what was asked for shows now, and not in the build.

    source = f"data/raw/{name}{re.sub(r'[^.a-zA-Z0-9]', '_', given.file.name[len(stem) :])}"
    in_place = given.file.resolve().parent == (project.root / "data/raw").resolve()
    if in_place and not re.search("[{}]", given.file.name):  # Snakemake's wildcards use braces.
        source = f"data/raw/{given.file.name}"
    copy = project.root / source
    if copy.exists() and not filecmp.cmp(given.file, copy, shallow=False):
        raise GlmlibError(
            f"{source} already exists with other contents; choose another name with --name"
        )
    audit = _audit_entry(given, project, name, list(request.recipes), pasted) if audited else {}
    text = analysis_file(request, name[0].upper() + name[1:].replace("_", " "), source, audit)
    if audit:
        files.write(project.root / str(audit["table"]), pasted)
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(given.file, copy)
    with (project.root / project.analysis_file(name)).open("x", encoding="utf-8") as file:
        file.write(text)
    print(f"Added {source} and {project.analysis_file(name)}.")
    if audited:
        print(f"Added {audit['table']}. {summary(audited)}")
    print(f"`glmlib build` builds {HTML}/{name}.html.")
    return 0


def _audit_entry(
    given: Namespace, project: Project, name: str, models: list[str], pasted: bytes
) -> dict[str, object]:
    suffix = re.sub(r"[^.a-zA-Z0-9]", "_", given.table.suffix) or ".txt"
    copy = f"data/published/tables/{name}{suffix}"
    if (project.root / copy).exists() and (project.root / copy).read_bytes() != pasted:
        raise GlmlibError(
            f"{copy} already exists with other contents; choose another name with --name"
        )
    corrections = {
        "software": given.software,
        "match": dict(given.match or ()),
        "columns": given.columns,
        "pick": given.pick,
    }
    return {"table": copy, "models": models} | {k: v for k, v in corrections.items() if v}
