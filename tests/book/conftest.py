"""Real Chromium, for the tests of the site and of JupyterLab."""

import shutil
from pathlib import Path

import pytest

HTML = Path(__file__).parents[2] / "_build" / "html"
# The first has the same engine, and is quicker since it draws no window around it.
BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH. Install it to test the built book.")
    sync_api = pytest.importorskip("playwright.sync_api")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def page(browser):
    """A tab at a phone's width, with the network off."""
    if not (HTML / "index.html").exists():
        pytest.skip("The book is not built. Run `make book` first.")
    size = {"width": 400, "height": 800}
    with browser.new_context(viewport=size, offline=True) as context:
        context.set_default_timeout(120_000)
        yield context.new_page()
