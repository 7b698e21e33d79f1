from contextlib import ExitStack

import pytest
from bench import on_the_bench
from stand_ins import provide

from fleetsense.ros import require_ros
from fleetsense.runner.isolation import LOOPBACK, WAYS_OFF_LOOPBACK


@pytest.fixture(autouse=True, scope="session")
def loopback(tmp_path_factory):
    """Keeps the tests' own nodes on loopback too."""
    require_ros()
    with pytest.MonkeyPatch.context() as patch:
        for name in (*WAYS_OFF_LOOPBACK, "ROS_DOMAIN_ID"):
            patch.delenv(name, raising=False)
        for name, value in LOOPBACK.items():
            patch.setenv(name, value)
        patch.setenv("ROS_HOME", str(tmp_path_factory.mktemp("ros_home")))
        yield


@pytest.fixture(scope="session")
def interfaces(loopback):
    """`nav2_msgs` and `tf2_msgs`."""
    with pytest.MonkeyPatch.context() as patch:
        provide(patch)
        yield


@pytest.fixture
def bench(write_scenario):
    """Starts a robot at (1, 2) in a field of 30 m by 4 m, with these `robots` settings."""
    with ExitStack() as stack:

        def start(robots=(), **options):
            keys = {"field": {"size": [30, 4]}, "robots": {"poses": [[1, 2, 0]], **dict(robots)}}
            return stack.enter_context(on_the_bench(write_scenario(**keys), **options))

        yield start
