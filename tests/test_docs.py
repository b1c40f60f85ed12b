"""The docs agree with the design, and lead where they say."""

import re
import shutil
import subprocess
import sys

import pytest

from benchmarks.datasheet import pages
from benchmarks.datasheet.commands import command_page
from benchmarks.datasheet.python import python_page
from blisscam.report.register_page import register_page
from tests.conftest import ROOT

PAGES = {page: page.read_text("utf-8") for page in (ROOT / "README.md", *pages.DOCS.glob("*.md"))}
ALL = "".join(PAGES.values())
GENERATED = {"registers.md": register_page, "commands.md": command_page, "python.md": python_page}


@pytest.mark.parametrize("name", GENERATED)
def test_a_generated_page_is_current(name):
    assert PAGES[pages.DOCS / name] == GENERATED[name](), "run `make docs`"


def test_the_python_example_runs_on_the_model():
    (example,) = re.findall(r"```python\n(.*?)```", PAGES[pages.DOCS / "python.md"], re.S)
    exec(
        example.replace("rtl import RtlEngine", "base import GoldenEngine as RtlEngine"),
        found := {},
    )
    assert 0.1 < found["mask"].mean() < 0.25


def test_the_index_lists_every_page():
    listed = re.findall(r"\]\((.*?\.md)\)", PAGES[pages.DOCS / "index.md"])
    assert sorted([*listed, "index.md"]) == sorted(page.name for page in pages.DOCS.glob("*.md"))


@pytest.mark.signoff
def test_the_site_needs_no_network_and_a_broken_link_fails_it(tmp_path):
    def build():
        command = [sys.executable, "-m", "sphinx", "-qWn", tmp_path / "docs", tmp_path / "site"]
        return subprocess.run(command, capture_output=True, text=True)

    shutil.copytree(pages.DOCS, tmp_path / "docs")
    assert (built := build()).returncode == 0, built.stderr
    html = "".join(page.read_text("utf-8") for page in (tmp_path / "site").glob("*.html"))
    assert "searchindex.js" in html and not re.search(r'<(link|script|img)[^>]*="(http|//)', html)
    (tmp_path / "docs" / "glossary.md").write_text("# Glossary\n[A link](chip.md#to-nowhere)\n")
    assert (built := build()).returncode and "to-nowhere" in built.stderr


@pytest.mark.parametrize("name", ["blocks.md", "tops.md"])
def test_the_port_tables_are_current_and_explain_every_port(name):
    page = PAGES[pages.DOCS / name]
    assert pages.with_ports(page) == page, "run `make docs`"
    assert page.count("<!-- ports:") >= 4 and "|  |\n" not in page


def test_a_stale_port_table_is_mended_and_keeps_its_words():
    head = (
        "<!-- ports: ip_row_decoder -->\n| Port | Direction | Bits | Meaning |\n|---|---|--:|---|\n"
    )
    stale = "| `first`, `gone` | out | 3 | From here. |\n| `gone` | in | 1 | No more. |\n"
    fresh = (
        "| `first` | in | 9 | From here. |\n| `last` | in | 9 |  |\n| `select` | out | 400 |  |\n"
    )
    assert pages.with_ports(head + stale) == head + fresh


@pytest.mark.parametrize("name", pages.EXAMPLES)
def test_a_waveform_is_what_the_rtl_does(name):
    assert pages.description(name) in pages.wave_file(name).read_text("utf-8"), "run `make docs`"
    assert f"(waves/{name}.svg)" in ALL


def _anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), f"{page.name}: {file}"
            assert not anchor or anchor in _anchors(PAGES[target]), f"{page.name}: {file}#{anchor}"


def test_the_files_that_they_name_exist():
    named = re.findall(r"`((?:hw|golden|blisscam|tb|tests|benchmarks)/[a-z_/.]*)`", ALL)
    assert len(named) > 50 and [name for name in named if not (ROOT / name).exists()] == []


def test_a_command_that_needs_a_folder_is_given_one():
    whole = re.findall(r"blisscam (?:run|train|synth) [^`\n]*--[a-z-]+ [^`\n]+", ALL)
    assert len(whole) > 20 and [command for command in whole if "--out " not in command] == []
