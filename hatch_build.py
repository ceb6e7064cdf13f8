"""Puts the workflow and the examples inside the wheel, where `glmlib init` finds them."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SHIPPED = [
    "Snakefile",
    "requirements.lock",
    "profiles/**/*",
    "workflow/**/*",
    "data/README.md",
    "data/raw/*",
    "data/published/*",
    "reports/*.md",
]


class Shipped(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # It uses the checkout's own files.
            return
        root = Path(self.root)
        for path in (path for pattern in SHIPPED for path in root.glob(pattern) if path.is_file()):
            build_data["force_include"][str(path)] = f"glmlib/_shipped/{path.relative_to(root)}"
