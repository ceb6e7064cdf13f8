import ast
import doctest
import re
import runpy
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from glmlib.foundation import limits

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    ROOT / "data/README.md",
    *ROOT.glob("C*.md"),
    *sorted(ROOT.glob("docs/*.md")),
]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in text_of(p)], ids=lambda p: p.name)
def test_examples_give_what_they_show(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    flags = doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testfile(str(page), False, optionflags=flags, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda p: str(p.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w ]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in text_of(PAGES[0]) for page in ROOT.glob("docs/*.md"))


def test_the_reference_is_the_schema():
    writer = runpy.run_path(str(ROOT / "docs/write_reference.py"))
    assert text_of(writer["PAGE"]) == writer["reference"](), "run docs/write_reference.py"


def test_the_stated_limits_are_the_real_ones():
    stated = re.findall(r"\| ([\d,]+)( GiB)? \|", text_of(ROOT / "docs/limits.md"))
    sizes = [int(digits.replace(",", "")) * (2**30 if unit else 1) for digits, unit in stated]
    assert sizes == [value for name, value in vars(limits).items() if name.isupper()]


def imports_of(path):
    """In full, wherever in the file they stand."""
    for node in ast.walk(ast.parse(text_of(path))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            within = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (within + alias.name for alias in node.names)


@pytest.mark.parametrize("folder", ["glmlib", "glmlib/pipeline"])
def test_layers_import_only_from_those_above(folder):
    table = text_of(ROOT / "docs/architecture.md").split(f"| in `{folder}/` |")[1].split("\n\n")[0]
    layers = re.findall(r"`(\w+)/?`", " ".join(re.findall(r"^\| ([^|]+)", table, re.MULTILINE)))
    package = folder.replace("/", ".") + "."
    for path in ROOT.glob(f"{folder}/**/*.py"):
        own = path.relative_to(ROOT / folder).parts[0].removesuffix(".py")
        if not own.startswith("__"):
            ours = (name for name in imports_of(path) if name.startswith(package))
            used = {name.removeprefix(package).split(".")[0] for name in ours}
            assert not used & set(layers[layers.index(own) + 1 :]), path


def test_no_modules_import_in_a_circle_even_for_their_types():
    paths = ROOT.glob("glmlib/**/[!_]*.py")
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    needs = {
        module: {own for name in imports_of(path) for own in (name, name.rpartition(".")[0])}
        for module, path in modules.items()
    }
    TopologicalSorter({module: own & set(modules) for module, own in needs.items()}).prepare()


def test_no_folder_has_more_than_a_dozen_modules():
    sizes = Counter(path.parent for path in ROOT.glob("glmlib/**/[!_]*.py"))
    assert not {folder: size for folder, size in sizes.items() if size > 12}
