"""The pipeline. Its public names are for notebooks, and for a project's Snakefile."""

from typing import TYPE_CHECKING, Any

from glmlib.pipeline.project import SHIPPED as _SHIPPED

__all__ = ["SNAKEFILE", "Report"]

#: The workflow that this installation of glmlib ships, for a project's Snakefile to include.
SNAKEFILE = str(_SHIPPED / "Snakefile")

if TYPE_CHECKING:
    from glmlib.pipeline.reporting.report import Report


def __getattr__(name: str) -> Any:
    if name != "Report":
        raise AttributeError(f"module 'glmlib.pipeline' has no attribute {name!r}")
    from glmlib.pipeline.reporting.report import Report

    return Report
