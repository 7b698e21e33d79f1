import pytest
from running_fleet import on_loopback


@pytest.fixture(autouse=True)
def loopback(tmp_path):
    with on_loopback(tmp_path):
        yield
