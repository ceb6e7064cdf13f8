"""Where things are in a project."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from glmlib.errors import GlmlibError

PACKAGE = Path(__file__).parents[2]
#: The workflow and the examples: inside an installed wheel, and beside the package in a checkout.
SHIPPED = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent

ANALYSES = "workflow/analyses"
DOCUMENT_FILES = "workflow/documents"
EXTERNAL = "data/external"
HTML = "reports/html"
APPENDIX = "reports/appendix"
DOCUMENTS = "reports/documents"
MANIFEST = "results/manifest.json"
AUDIT = "results/audit.csv"
#: What we keep between runs beside the outputs. Losing it costs a rebuild, and nothing else.
STATE = ".snakemake/glmlib"
#: Written at the start of each run that has work to do.
MARKER = f"{STATE}/started"
#: That of a new project.
PLAIN_SNAKEFILE = '''"""`glmlib build`, or Snakemake, builds every analysis in workflow/analyses."""

import glmlib.pipeline


# The rules are the installed glmlib's, so upgrading it upgrades them.
include: glmlib.pipeline.SNAKEFILE


rule default:
    default_target: True
    localrule: True
    input:
        rules.all.input,
'''


class PipelineError(GlmlibError):
    """An analysis cannot be built as its files stand."""


@dataclass(frozen=True)
class Project:
    root: Path

    @classmethod
    def containing(cls, folder: Path) -> Project:
        for candidate in (folder.absolute(), *folder.absolute().parents):
            if (candidate / ANALYSES).is_dir():
                return cls(candidate)
        raise PipelineError(
            f"{folder} is not in a project, since there is no {ANALYSES}; `glmlib init "
            "DIR` starts one"
        )

    @classmethod
    def marked_by(cls, marker: Path) -> Project:
        return cls(marker.parents[MARKER.count("/")])

    @property
    def names(self) -> list[str]:
        """Those of its analyses."""
        return self._names_in(ANALYSES)

    @property
    def documents(self) -> list[str]:
        return self._names_in(DOCUMENT_FILES)

    def analysis_file(self, name: str) -> str:
        return self._file_in(ANALYSES, name)

    def document_file(self, name: str) -> str:
        return self._file_in(DOCUMENT_FILES, name)

    def _names_in(self, folder: str) -> list[str]:
        files = (p for p in (self.root / folder).glob("*.y*ml") if p.suffix in (".yaml", ".yml"))
        return sorted({path.stem for path in files if not path.name.startswith(".")})

    def _file_in(self, folder: str, name: str) -> str:
        short = f"{folder}/{name}.yml"
        return short if (self.root / short).exists() else f"{folder}/{name}.yaml"

    def present(self, *paths: str) -> list[str]:
        return [path for path in paths if (self.root / path).is_file()]


def notebook_file(name: str) -> str:
    return f"reports/{name}.md"


def published_file(name: str) -> str:
    return f"data/published/{name}.csv"


def page_file(name: str) -> str:
    return f"{HTML}/{name}.html"
