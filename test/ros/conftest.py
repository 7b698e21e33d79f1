from contextlib import ExitStack

import pytest
from bench import on_the_bench
from running_fleet import on_loopback
from stand_ins import provide


@pytest.fixture(autouse=True, scope="session")
def loopback(tmp_path_factory):
    with on_loopback(tmp_path_factory.mktemp("ros_home")):
        yield


@pytest.fixture(scope="session")
def interfaces(loopback):
    """`nav2_msgs`, `irobot_create_msgs` and `tf2_msgs`."""
    with pytest.MonkeyPatch.context() as patch:
        provide(patch)
        yield


@pytest.fixture
def bench(write_scenario):
    """Starts a robot at (1, 2) in a field of 30 m by 4 m, with these `robots` settings."""
    with ExitStack() as stack:

        def start(robots=(), keys=(), **options):
            robots = {"poses": [[1, 2, 0]], **dict(robots)}
            scenario = write_scenario(field={"size": [30, 4]}, robots=robots, **dict(keys))
            return stack.enter_context(on_the_bench(scenario, **options))

        yield start
