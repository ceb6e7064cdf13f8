"""All the examples: built twice, opened in a browser, their code run, and built from a wheel."""

import os
import shutil
import subprocess
import sys
import venv

import pytest

from glmlib.pipeline.analysis.project import SHIPPED, Project
from tests.oracle import FOLDER
from tests.pipeline.conftest import Sandbox
from tests.pipeline.kinds.folds import faults_in

pytestmark = pytest.mark.slow
NAMES = Project(SHIPPED).names
# The median size of the letters, on the screen, in the figure that has the smallest.
SMALLEST_LETTERS = r"""async () => {
  const sizes = [...document.querySelectorAll("picture")].map(picture => {
    const image = picture.querySelector("img");
    const svg = atob((picture.querySelector("source")?.srcset ?? image.src).split(",")[1]);
    const own = [...svg.matchAll(/font(?:-size)?: ([\d.]+)px/g)].map(m => +m[1]);
    own.sort((a, b) => a - b);
    return own[own.length >> 1] * image.clientWidth / svg.match(/viewBox="0 0 ([\d.]+)/)[1];
  });
  return Math.min(99, ...sizes.filter(Boolean));
}"""


def test_two_builds_are_byte_identical_and_every_page_works_in_a_browser(tmp_path):
    first, second = (Sandbox(tmp_path / name).example(*NAMES) for name in ("one", "élsewhere/two"))
    first.snakemake("all", "appendix", cores=2, TZ="UTC", LC_ALL="C.UTF-8")
    second.snakemake(cores=1, TZ="Pacific/Chatham", LC_ALL="POSIX", SOURCE_DATE_EPOCH="1")
    assert first.outputs() == second.outputs()
    first.snakemake("--report", "provenance.html")
    assert "Audit" in first.read("provenance.html")
    pages = [*first.root.glob("reports/html/*.html"), first.root / "reports/appendix/appendix.html"]
    assert len(pages) == len(NAMES) + 3
    assert browser_faults(pages) == []
    for language in ("Python", "R"):
        found = [faults_in(first.root / f"reports/html/{name}.html", language) for name in NAMES]
        assert [fault for faults, _ in found for fault in faults] == []
        assert sum(count for _, count in found) > 1000


def browser_faults(pages):
    from playwright.sync_api import sync_playwright

    faults = []
    flags = ["--disable-background-networking", *["--no-sandbox"] * (os.geteuid() == 0)]
    assert shutil.which("chromium"), "Chromium must be on the PATH"
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: faults.append(f"{page.url}: {message.text}"))
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        page.on(
            "request",
            lambda r: (
                r.is_navigation_request() or r.url.startswith("data:") or faults.append(r.url)
            ),
        )
        for path in pages:
            page.goto(path.as_uri())
            for width in (1280, 360):
                page.set_viewport_size({"width": width, "height": 800})
                if page.evaluate("document.documentElement.scrollWidth") > width:
                    faults.append(f"{path.name} scrolls sideways at {width} pixels")
            if (size := page.evaluate(SMALLEST_LETTERS)) < 7:
                faults.append(f"{path.name} has letters of {size:.1f} pixels on a phone")
            if not page.evaluate("[...document.images].every(i => i.alt && i.naturalWidth)"):
                faults.append(f"{path.name} has a broken image, or one without alt text")
    return faults


def test_without_the_remote_files_the_reports_still_build(sandbox):
    sandbox.example("crabs", "premier_league").snakemake(GLMLIB_DATA_MIRROR="")
    page = sandbox.read("reports/html/crabs.html")
    assert "Crabs.dat" in page and "Rates in width classes" in page
    assert sandbox.read("results/audit.csv").count("not checked") == 81


def test_the_wheel_has_all_that_a_project_needs(tmp_path):
    def run(*command, cwd=tmp_path):
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    run(sys.executable, "-m", "pip", "wheel", "--no-deps", SHIPPED)
    venv.create(tmp_path / "env", with_pip=True)
    tools, project = tmp_path / "env/bin", tmp_path / "study"
    run(
        tools / "pip",
        "install",
        "--constraint",
        SHIPPED / "requirements.lock",
        *tmp_path.glob("*.whl"),
    )
    run(tools / "glmlib", "init", project, "--examples")
    assert Project(project).names == NAMES
    run(
        tools / "glmlib",
        "add",
        FOLDER / "data.csv",
        "count ~ x + g",
        "--family",
        "poisson",
        cwd=project,
    )
    run(
        tools / "snakemake",
        "--cores",
        "2",
        "reports/html/data.html",
        "reports/html/jacamar.html",
        cwd=project,
    )
    assert "times the mean" in (project / "reports/html/data.html").read_text(encoding="utf-8")
