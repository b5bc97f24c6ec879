import pytest

from ground.server import running


@pytest.fixture
def station(tmp_path):
    with running(tmp_path / "station") as station:
        yield station


@pytest.fixture
def operator(station):
    with station.client() as client:
        yield client
