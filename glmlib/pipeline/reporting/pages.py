"""The pages: one report an analysis, the audit and the index."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat

from glmlib.pipeline.analysis.project import HTML, PipelineError, Project
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.auditing import recompute as auditing
from glmlib.pipeline.provenance import files, manifest, staleness
from glmlib.pipeline.reporting import blocks, html, latex, notebook, verdicts
from glmlib.pipeline.reporting.blocks import Block, Code, Picture, Prose, Table
from glmlib.pipeline.reporting.prose import code, escaped
from glmlib.pipeline.reporting.report import EXPORTS


def _narrative(project: Project, analysis: Analysis) -> tuple[str, str]:
    if file := project.notebook(analysis.name):
        try:
            return file, (project.root / file).read_text(encoding="utf-8-sig")
        except UnicodeDecodeError as error:
            raise PipelineError(f"{file}: it must be saved as UTF-8 ({error})") from None
    standard = (html.TEMPLATES / "standard.md").read_text(encoding="utf-8")
    return "the standard report", standard.replace('"NAME"', repr(analysis.name))


def _opening(body: list[Block]) -> tuple[str, list[Block]]:
    """Split off the answer: the prose before the first heading."""
    opening: list[str] = []
    for place, block in enumerate(body):
        if isinstance(block, Prose):
            before, *rest = re.split(r"(?m)^(?=#{1,6} )", block.markdown, maxsplit=1)
            opening.append(before)
            if not rest:
                continue
            block = Prose(rest[0])
        if not isinstance(block, Code):
            setup = [earlier for earlier in body[:place] if isinstance(earlier, Code)]
            return "\n\n".join(opening).strip(), [*setup, block, *body[place + 1 :]]
    return "\n\n".join(opening).strip(), []


def _notices(analysis: Analysis, cleaned: dict[str, Any]) -> list[str]:
    left_out = [
        escaped(described.get("title", key))
        for key, described in analysis.section("data").items()
        if key not in cleaned["data"]
    ]
    return [
        f"**Incomplete.** {code(absent['file'])} could not be fetched, so everything that rests on "
        f"it is left out ({'; '.join(left_out)}). [Download it](<{absent['url']}>) to "
        f"{code(absent['path'])}, or to a folder listed in `GLMLIB_DATA_MIRROR`, and build again."
        for absent in cleaned["missing"].values()
    ]


def report(project: Project, analysis: Analysis, alone: bool = False) -> None:
    """`alone` leaves out the links to other files, for a page that will travel by itself."""
    name, cleaned = analysis.name, files.read_json(project.record(analysis.name, "clean"))
    exports = files.emptied(project.root / HTML / name)
    file, text = _narrative(project, analysis)
    executed = notebook.parse(
        text, [key for key in analysis.section("data") if key not in cleaned["data"]]
    )
    notebook.execute(executed, file, project.root, {EXPORTS: str(exports.absolute())})
    files.write(exports / f"{name}.ipynb", nbformat.writes(executed))

    finding, body = _opening(list(notebook.blocks_of(executed)))
    claims = auditing.claims_of(project, analysis)
    body += verdicts.section(claims, exports)
    for table in (block for block in body if isinstance(block, Table)):
        files.write(exports / f"{table.id}.tex", latex.tabular(table))
    pictures = [block for block in body if isinstance(block, Picture)]
    asked = list(analysis.section("figures"))
    thumbnail = min(
        pictures, key=lambda p: asked.index(p.id) if p.id in asked else len(asked), default=None
    )
    summary = {
        "finding": finding,
        "notices": _notices(analysis, cleaned),
        "thumbnail": thumbnail and blocks.dump(thumbnail),
    }

    writer = html.Writer(exports, None if alone else name)
    page = html.page(
        "report.html",
        analysis=analysis,
        body=writer.write(body),
        headings=writer.headings,
        alone=alone,
        inputs=manifest.inputs_of(project, analysis),
        versions=staleness.versions(),
        **summary,
    )
    files.write_json(
        project.record(name, "report"), summary | {"blocks": list(map(blocks.dump, body))}
    )
    files.write(project.root / HTML / f"{name}.html", page)


def in_order(analyses: Sequence[Analysis]) -> list[tuple[str, list[Analysis]]]:
    """By topic, each topic where its first analysis would come."""
    ranked = sorted(
        analyses, key=lambda analysis: (analysis.get("order", float("inf")), analysis.name)
    )
    topics = list(dict.fromkeys(analysis.get("topic", "") for analysis in ranked))
    ranked.sort(key=lambda analysis: topics.index(analysis.get("topic", "")))
    return [
        (topic, list(members))
        for topic, members in groupby(ranked, lambda analysis: analysis.get("topic", ""))
    ]


def audit(project: Project, analyses: Sequence[Analysis]) -> None:
    auditing.write_csv(project, analyses)
    ordered = [analysis for _, members in in_order(analyses) for analysis in members]
    rows = verdicts.readable(
        [row | {"analysis": a} for a in ordered for row in auditing.claims_of(project, a)]
    )
    groups = [
        (verdict, list(members)) for verdict, members in groupby(rows, lambda row: row["verdict"])
    ]
    files.write(
        project.root / HTML / "audit.html",
        html.page("audit.html", groups=groups, counts=verdicts.counts(rows)),
    )


def index(project: Project, analyses: Sequence[Analysis]) -> None:
    def card(analysis: Analysis) -> dict[str, Any]:
        summary = files.read_json(project.record(analysis.name, "report"))
        picture = summary["thumbnail"] and html.embedded(
            Path(project.root, HTML, analysis.name, f"{summary['thumbnail']['id']}.svg")
        )
        return summary | {
            "analysis": analysis,
            "picture": picture,
            "counts": verdicts.counts(auditing.claims_of(project, analysis)),
        }

    topics = [(topic, list(map(card, members))) for topic, members in in_order(analyses)]
    counts = verdicts.counts(
        [row for analysis in analyses for row in auditing.claims_of(project, analysis)]
    )
    files.write(
        project.root / HTML / "index.html", html.page("index.html", topics=topics, counts=counts)
    )
