"""The pipeline. Its public names are for notebooks, and for a project's Snakefile.

Every job starts by importing this package, so they load on first use.
"""

from typing import TYPE_CHECKING

__all__ = ["SNAKEFILE", "Report"]

if TYPE_CHECKING:
    from glmlib.pipeline.reporting.content.report import Report

    #: The workflow that this installation of glmlib ships, for a project's Snakefile to include.
    SNAKEFILE: str


def __getattr__(name: str) -> object:
    if name == "SNAKEFILE":
        from glmlib.pipeline.analysis.project import SHIPPED

        return str(SHIPPED / "Snakefile")
    if name == "Report":
        from glmlib.pipeline.reporting.content.report import Report

        return Report
    raise AttributeError(f"module 'glmlib.pipeline' has no attribute {name!r}")
