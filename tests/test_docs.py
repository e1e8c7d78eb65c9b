import re
from pathlib import Path

import pytest

import napari_acuity as na
from napari_acuity.cli.main import SUBCOMMANDS, main

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES = [page for page in MANUAL if EXAMPLE.search(page.read_text("utf-8"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for example in EXAMPLE.findall(page.read_text("utf-8")):
        exec(compile(example, str(page), "exec"), names)


def mentioned(pattern):
    return {found for page in MANUAL for found in re.findall(pattern, page.read_text("utf-8"))}


def test_the_functions_that_the_manual_names_exist():
    defined = mentioned(r"def (\w+)")
    assert mentioned(r"\bna\.([A-Za-z]\w+)") - defined <= set(na.__all__)


def test_the_commands_that_the_manual_shows_exist():
    lines = mentioned(r"(?m)(?:^|`)napari-acuity ([a-z-]+ [^`#\n]*)")
    assert len(lines) > 20
    for name, *words in map(str.split, lines):
        if name in SUBCOMMANDS:
            options = main.get_command(None, name).params
            known = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
            assert {word for word in words if word.startswith("--")} <= {*known, "--help"}, name


def test_no_example_escapes_the_test():
    assert mentioned(r"(?m)^```(\w+)") == {"python", "sh"}


def test_every_picture_is_on_a_page():
    pictures = {path.name for path in (ROOT / "docs/images").iterdir()}
    assert mentioned(r"images/([\w-]+\.jpg)") == pictures
