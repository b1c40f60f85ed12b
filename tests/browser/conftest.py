"""One Chromium for all of these tests. Each test has a profile of its own."""

import shutil

import pytest

PATIENCE_MS = 120_000
"""No test waits for time to pass, so only a failing one waits so long."""


@pytest.fixture(scope="package")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="it needs the extra `browser`")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("it needs Chromium")
    api.expect.set_options(timeout=PATIENCE_MS)
    with api.sync_playwright() as driver:
        flags = ["--disable-background-networking", "--disable-gpu", "--disable-quic"]
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def expect(browser):
    return pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def tab(browser):
    """Opens an address in a new tab. An error in a script fails the test."""
    errors = []
    with browser.new_context(viewport={"width": 960, "height": 540}) as profile:
        profile.set_default_timeout(PATIENCE_MS)
        profile.on("weberror", lambda error: errors.append(error.error))

        def opened(url):
            page = profile.new_page()
            page.goto(url)
            return page

        yield opened
    assert errors == []
