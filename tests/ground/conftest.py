from contextlib import closing

import pytest

from ground.client import StationClient
from ground.server import running


@pytest.fixture
def station(tmp_path):
    with running(tmp_path / "station") as station:
        yield station


@pytest.fixture
def operator(station):
    with closing(StationClient(*station)) as client:
        yield client
