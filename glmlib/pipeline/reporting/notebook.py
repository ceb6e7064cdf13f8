"""Running a jupytext narrative in a real kernel, and collecting what it displayed."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from glmlib.pipeline.analysis.project import PipelineError
from glmlib.pipeline.reporting import blocks
from glmlib.pipeline.reporting.blocks import Block, Code, Output, Prose

_CHOICE = re.compile(
    r"^<!-- if (\w+) -->\n(.*?)(?:^<!-- else -->\n(.*?))?^<!-- end -->$", re.DOTALL | re.MULTILINE
)
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def parse(text: str, missing: Collection[str]) -> Any:
    """The notebook, without the passages about `missing` data sets.

    Prose with computed numbers becomes a code cell, so that running the notebook again updates it.
    """
    text = _CHOICE.sub(
        lambda found: (found[3] or "") if found[1] in missing else found[2],
        text.replace("\r\n", "\n"),
    )
    notebook = jupytext.reads(text, fmt="md")
    cells = [cell for cell in notebook.cells if cell.source.strip()]
    for number, cell in enumerate(cells):
        if cell.cell_type == "markdown" and "{{" in cell.source:
            source = cell.source.strip()
            quoted = repr(source) if '"""' in source else f'r"""\n{source}\n"""'
            cells[number] = nbformat.v4.new_code_cell(
                f"report.say({quoted})",
                metadata={"tags": ["prose"], "jupyter": {"source_hidden": True}},
            )
        cells[number]["id"] = f"cell-{number}"
    return nbformat.v4.new_notebook(cells=cells)


class _OwnKernel(KernelSpecManager):
    """This very Python, whatever kernels the user has installed."""

    folder = Path()

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        command = [
            sys.executable,
            "-P",
            "-m",
            "glmlib.pipeline.running.launch",
            "kernel",
            str(self.folder),
            "-f",
            "{connection_file}",
        ]
        return KernelSpec(argv=command, language="python")


def execute(notebook: Any, file: str, root: Path, environment: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory(prefix="glmlib-") as scratch:
        kernels = _OwnKernel()
        kernels.folder = root.absolute()
        # Sockets in a private folder: no ports to race for, and no profile of the user's to load.
        manager = AsyncKernelManager(
            kernel_spec_manager=kernels,
            transport="ipc",
            ip=f"{scratch}/k",
            connection_file=f"{scratch}/kernel.json",
        )
        client = NotebookClient(
            notebook,
            manager,
            record_timing=False,
            coalesce_streams=True,
            shutdown_kernel="immediate",
        )
        try:
            client.execute(
                cleanup_kc=True,
                env=os.environ | environment | {"IPYTHONDIR": scratch},
                stdout=sys.stdout,
                stderr=sys.stdout,
            )
        except CellExecutionError as error:
            print(re.sub(r"\x1b\[[\d;]*m", "", str(error)))
            raise PipelineError(
                f"{file}, {_failed_cell(notebook, root / file)}: {error.ename}: {error.evalue}"
            ) from None
    notebook.metadata = {"kernelspec": _KERNEL}
    for cell in notebook.cells:
        for output in list(cell.get("outputs", [])):
            if output.get("name") == "stderr":  # Warnings name files by their absolute paths.
                print(output.text)
                cell.outputs.remove(output)


def _failed_cell(notebook: Any, path: Path) -> str:
    cell = next(
        c for c in notebook.cells if any(o.output_type == "error" for o in c.get("outputs", []))
    )
    source = cell.source.removeprefix('report.say(r"""\n').removesuffix('\n""")')
    text = path.read_text(encoding="utf-8") if path.is_file() else ""
    if source not in text:
        return f"in the cell that starts {source.splitlines()[0][:60]!r}"
    return f"in the cell at line {text.count(chr(10), 0, text.index(source)) + 1}"


def blocks_of(notebook: Any) -> Iterator[Block]:
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield Prose(re.sub(r"<!--.*?-->", "", cell.source, flags=re.DOTALL))
        elif cell.cell_type == "code":
            for output in cell.outputs:
                data = output.get("data", {"text/plain": output.get("text", "")})
                if blocks.MIME in data:
                    yield from map(blocks.load, data[blocks.MIME]["blocks"])
                elif "text/markdown" in data:
                    yield Prose(data["text/markdown"])
                else:
                    yield Output(dict(data))
            if "prose" not in cell.metadata.get("tags", []):
                yield Code(cell.source)
