"""Whole builds against Snakefiles that do no work of their own."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import show, side_by_side

CORE = ("aspirin", "melanoma", "flu_vaccine", "potato_flour", "jacamar", "aids", "smoking", "crabs")
_MADE = ("results", "reports/html", "reports/documents", "logs", ".snakemake", "data/external")
_PEER = f"""
rule all:
    input: expand("results/{{n}}", n=range(48))
rule job:
    output: touch("results/{{n}}")
    shell: "{sys.executable} -c 'import statsmodels.formula.api'"
"""


def run(folder: Path, *arguments: str, python: str = sys.executable) -> None:
    done = subprocess.run([python, "-m", *arguments], cwd=folder, capture_output=True, text=True)
    if done.returncode or "is incomplete" in done.stderr:
        raise SystemExit(done.stderr[-2000:])


def build(folder: Path, cold: bool = False, python: str = sys.executable) -> None:
    for made in _MADE if cold else ():
        shutil.rmtree(folder / made, ignore_errors=True)
    run(folder, "snakemake", "--cores", "2", python=python)
    if not (folder / "results").is_dir():
        raise SystemExit(f"nothing was built in {folder}")


def core_project(folder: Path) -> None:
    run(folder.parent, "glmlib", "init", folder.name, "--examples")
    for path in (folder / "workflow/analyses").glob("*.yaml"):
        if path.stem not in CORE:
            path.unlink()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        ours, peer = Path(scratch, "ours"), Path(scratch, "peer")
        core_project(ours)
        peer.mkdir()
        (peer / "Snakefile").write_text(_PEER)
        times = side_by_side(lambda: build(ours, cold=True), lambda: build(peer, cold=True), 3)
        show("Cold build of the eight core reports, against 48 imports", *times, 1 / 0.6)
        times = side_by_side(lambda: build(ours), lambda: build(peer), 9)
        show("Nothing to do, against the same on that Snakefile", *times, 1 / 1.5)
