import pytest
import yaml
from support import Mission

from fleetsense import load_scenario


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Tests over DDS run one after another: some look for the only fleet on the computer."""
    if config.pluginmanager.hasplugin("xdist"):
        for item in items:
            if item.get_closest_marker("ros"):
                item.add_marker(pytest.mark.xdist_group("ros"))


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    """Keeps what tests work out from large maps out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FLEETSENSE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def write_scenario(tmp_path):
    def write(name="scenario.yaml", **keys):
        keys = {"field": {"size": [6, 4]}, "robots": {"count": 2}} | keys
        (tmp_path / name).write_text(yaml.safe_dump(keys, sort_keys=False))
        return tmp_path / name

    return write


@pytest.fixture
def simulate(write_scenario):
    """Starts a mission whose robots stay put, unless `deploy` says otherwise."""

    def start(**keys):
        return Mission(load_scenario(write_scenario(**{"deploy": {"algorithm": "none"}} | keys)))

    return start
