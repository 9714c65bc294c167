"""The manual's commands and code run, its links lead somewhere, and its generated pages are current."""

import re
import runpy
import shlex
import shutil

import pytest
from commands import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK_PAGES = ("python.md", "own-system.md", "emission.md", "optimum.md", "audit.md")


def blocks(page):
    return re.findall(
        r"^```(bash|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def pages_with_blocks():
    for page in filter(blocks, PAGES):
        yield pytest.param(page, id=page.name, marks=() if page.name in QUICK_PAGES else pytest.mark.slow)


@pytest.mark.parametrize("page", list(pages_with_blocks()))
def test_the_blocks_run(page, cli, examples):
    shutil.copytree(examples, "examples")
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
            continue
        for line in code.splitlines():
            words = shlex.split(line, comments=True)
            assert words[:2] == ["python", "run.py"]
            assert cli(*words[2:]).out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            }


def test_generated_pages_are_current():
    for path, text in runpy.run_path(ROOT / "scripts/generate/reference_pages.py")["pages"]().items():
        assert path.read_text(encoding="utf-8") == text


@pytest.mark.parametrize("file", ["jaya.py", "algo/jaya.yaml"])
def test_the_manual_shows_the_example_as_it_is(examples, file):
    assert (examples / file).read_text() in (ROOT / "docs/own-algorithm.md").read_text(encoding="utf-8")
