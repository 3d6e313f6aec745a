"""Headless Chromium and Firefox."""

import shutil
from contextlib import closing

import pytest

from tests.support.tools import require

# Chromium otherwise calls its maker's servers as it starts.
QUIET_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


# Not for the whole session: while Playwright is open its event loop is running, which breaks `asyncio.run`.
@pytest.fixture(scope="module")
def playwright():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as running:
        yield running


@pytest.fixture(scope="module")
def browser(playwright):
    """A Playwright `Browser` on the Chromium found on PATH."""
    program = require(
        shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium", "`apt-get install chromium`"
    )
    with closing(playwright.chromium.launch(executable_path=program, args=QUIET_FLAGS)) as chromium:
        yield chromium


@pytest.fixture(scope="module")
def firefox(playwright):
    """The same on Firefox, in its dark theme. Playwright cannot make it print or change theme."""
    program = require(
        shutil.which("firefox-esr") or shutil.which("firefox"), "Firefox", "`apt-get install firefox-esr`"
    )
    dark = {"layout.css.prefers-color-scheme.content-override": 0}
    with closing(
        playwright.firefox.launch(channel="moz-firefox", executable_path=program, firefox_user_prefs=dark)
    ) as launched:
        yield launched
