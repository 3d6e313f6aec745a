import pytest

from tests.inputs.days import WorkedDay


@pytest.fixture
def worked(tmp_path):
    return WorkedDay(tmp_path)


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The worked day as it is read with nothing changed."""
    return WorkedDay(tmp_path_factory.mktemp("clean")).read()
