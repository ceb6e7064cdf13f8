"""Where things are in a project."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from glmlib.errors import GlmlibError

PACKAGE = Path(__file__).parents[2]
#: The workflow and the examples: inside an installed wheel, and beside the package in a checkout.
SHIPPED = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent

ANALYSES = "workflow/analyses"
EXTERNAL = "data/external"
HTML = "reports/html"
MANIFEST = "results/manifest.json"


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

    @property
    def names(self) -> list[str]:
        files = (
            path
            for path in (self.root / ANALYSES).glob("*.y*ml")
            if path.suffix in (".yaml", ".yml")
        )
        return sorted({path.stem for path in files if not path.name.startswith(".")})

    def analysis_file(self, name: str) -> str:
        short = f"{ANALYSES}/{name}.yml"
        return short if (self.root / short).exists() else f"{ANALYSES}/{name}.yaml"

    def notebook(self, name: str) -> str | None:
        return self._if_present(f"reports/{name}.md")

    def published(self, name: str) -> str | None:
        return self._if_present(f"data/published/{name}.csv")

    def _if_present(self, path: str) -> str | None:
        return path if (self.root / path).is_file() else None

    def record(self, name: str, stage: str) -> Path:
        """The JSON file that a stage writes last, so that its presence marks the stage as whole."""
        return self.root / "results" / name / f"{stage}.json"

    def folder(self, name: str, stage: str) -> Path:
        return self.root / "results" / name / stage
