import pytest

from tests.delivery.days import built


@pytest.fixture
def day(tmp_path):
    """A built day of one race, in which ALDER and CEDAR have a row each and ELM has none."""
    return built(tmp_path / "home")
