"""The manual's examples, run as a reader would: files with a title are saved, then code and commands are run."""

import dataclasses
import re
import runpy
import shlex
import tomllib
import warnings
from pathlib import Path

import pytest

import dichroic
import dichroic.modes
import dichroic_validation
from dichroic_validation.cases.schema import SHAPES
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```', re.MULTILINE)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


LONGER = {"gallery": pytest.mark.medium, "campaigns": pytest.mark.slow, "design": pytest.mark.slow}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=LONGER.get(page.stem, ()), id=page.name)
        for page in PAGES
        if {"python", "console"} & {block[0] for block in blocks(page)}
    ],
)
def test_the_examples_run(run, page):
    for _, name, text in blocks(page):
        if name:
            Path(name).write_text(text, encoding="utf-8")
    names = {}
    warnings.filterwarnings("ignore", "the strips are taken as a sheet")
    for kind, _, text in blocks(page):
        if kind == "python":
            exec(text, names)
        for command in text.splitlines() if kind == "console" else ():
            status, printed = run(*shlex.split(command.removeprefix("$ dichroic ")))
            assert status == 0, printed
    for picture in re.findall(r"\(pictures/(.+?)\)", page.read_text(encoding="utf-8")) * (page.stem == "gallery"):
        assert Path(picture).stat().st_size > 5000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.+)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    public = [*dichroic.__all__, *dichroic.modes.__all__, *dichroic_validation.__all__]
    assert [name for name in public if not re.search(rf"\b{name}\b", text)] == []


def test_the_code_cites_only_equations_that_the_theory_has():
    numbered = re.findall(r"\\tag\{(\d+)\}", (ROOT / "docs" / "theory.md").read_text(encoding="utf-8"))
    assert numbered == [str(number) for number in range(1, len(numbered) + 1)]
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "methods").rglob("*.py"))
    assert set(re.findall(r"(?<=[a-z\]] )\((\d+)\)", source)) <= set(numbered)


def test_the_first_page_leads_to_every_other():
    listed = re.findall(r"^- \[.+?\]\((.+?\.md)\)", (ROOT / "docs" / "index.md").read_text("utf-8"), re.MULTILINE)
    assert sorted([*listed, "index.md"]) == [page.name for page in PAGES if page.parent.name == "docs"]


def test_the_drawings_name_every_shape_and_key(tmp_path):
    script = runpy.run_path(str(ROOT / "docs" / "draw.py"))
    script["draw"](tmp_path)
    for folder in (tmp_path, ROOT / "docs" / "pictures"):
        words = set(
            re.findall(r"\w+", " ".join(re.findall(r"<!-- (.+?) -->", (folder / "shapes.svg").read_text("utf-8"))))
        )
        for name, table in SHAPES.items():
            assert {name, *(field.name for field in dataclasses.fields(table.builds))} <= words
    assert all((ROOT / "docs" / "pictures" / drawn.name).exists() for drawn in tmp_path.iterdir())


def test_the_citation_has_the_package_s_version_and_licence():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
    assert f"version: {project['version']}" in lines and f"license: {project['license']}" in lines
