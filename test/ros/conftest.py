import pytest

from fleetsense.ros import require_ros
from fleetsense.ros.isolation import LOOPBACK, WAYS_OFF_LOOPBACK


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
