"""Programs that some tests need, and that a developer may not have."""

import os

import pytest


def require(found, what, how_to_get):
    """Skip without `what`, except in CI, which installs everything and skips nothing."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed: {how_to_get}")
    return found
