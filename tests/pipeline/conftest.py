import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from glmlib.cli.main import main
from glmlib.pipeline.analysis.project import SHIPPED, Project
from glmlib.pipeline.provenance import files
from glmlib.pipeline.running import jobs

COMPUTING = ("clean", "fit", "select", "diagnose", "recompute")
EVERY_STAGE = ("clean", "fit", "select", "diagnose", "figures", "recompute", "report")


class Sandbox:
    """A project of the test's own, built by Snakemake or, more quickly, stage by stage."""

    def __init__(self, root):
        self.root, self.project = root, Project(root)
        main(["init", str(root)])

    def example(self, *names):
        for name in names:
            for pattern in (
                f"workflow/analyses/{name}.yaml",
                f"data/*/{name}*.csv",
                f"reports/{name}.md",
            ):
                for path in SHIPPED.glob(pattern):
                    self.write(path.relative_to(SHIPPED), path.read_bytes())
        return self

    def write(self, path, content):
        files.write(self.root / path, content)

    def read(self, path):
        return (self.root / path).read_text(encoding="utf-8")

    def edit(self, path, old, new):
        assert old in self.read(path)
        self.write(path, self.read(path).replace(old, new, 1))

    def stages(self, name, stages=COMPUTING):
        for stage in stages:
            jobs.run(self.project, stage, [name])

    def start(self, *arguments, cores=2, **environment):
        command = [sys.executable, "-m", "snakemake", "--cores", str(cores), *arguments]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        return subprocess.Popen(
            command, cwd=self.root, env=os.environ | environment, start_new_session=True, **streams
        )

    def snakemake(self, *arguments, status=0, **options):
        process = self.start(*arguments, **options)
        output = process.communicate(timeout=1500)[0]
        assert process.returncode == status, output
        assert "Traceback" not in output, output
        return output

    def would_run(self, **environment):
        """The jobs of single analyses that a run would start, as (stage, analysis)."""
        plan = self.snakemake("--dry-run", **environment)
        return {(stage, name) for name, stage in re.findall(r"log: logs/(\w+)/(\w+)\.log", plan)}


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    monkeypatch.setenv("GLMLIB_OFFLINE", "1")
    if mirror := os.environ.get("GLMLIB_DATA_MIRROR"):
        monkeypatch.setenv("GLMLIB_DATA_MIRROR", str(Path(mirror).absolute()))


@pytest.fixture
def sandbox(tmp_path):
    return Sandbox(tmp_path / "a project")
