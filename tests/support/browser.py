"""Headless Chromium."""

import shutil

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
def browser():
    """A Playwright `Browser` on the Chromium found on PATH."""
    from playwright.sync_api import sync_playwright

    program = require(
        shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium", "`apt-get install chromium`"
    )
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=QUIET_FLAGS)
        yield chromium
        chromium.close()
