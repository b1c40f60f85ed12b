"""The docs agree with the design, and lead where they say."""

import re

import pytest

from benchmarks.datasheet import pages
from blisscam.cli import COMMANDS
from blisscam.report.register_page import register_page
from tests.conftest import ROOT

PAGES = {page: page.read_text("utf-8") for page in (ROOT / "README.md", *pages.DOCS.glob("*.md"))}
ALL = "".join(PAGES.values())


def test_the_register_page_is_current():
    assert PAGES[pages.DOCS / "registers.md"] == register_page(), "run `make docs`"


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


def test_they_name_every_command_and_make_target():
    targets = re.findall(r"^([a-z]+):.*##", (ROOT / "Makefile").read_text(), re.M)
    wanted = [f"blisscam {command}" for command in COMMANDS] + [f"make {t}" for t in targets]
    assert [name for name in wanted if name not in ALL] == []


def test_a_command_that_needs_a_folder_is_given_one():
    whole = re.findall(r"blisscam (?:run|train|synth) [^`\n]*--[a-z-]+ [^`\n]+", ALL)
    assert len(whole) > 20 and [command for command in whole if "--out " not in command] == []
