"""These run wherever upstream's own packages are installed, and skip elsewhere."""

import pytest
from running_fleet import on_loopback


@pytest.fixture(autouse=True)
def installed(request, tmp_path):
    from ament_index_python.packages import get_packages_with_prefixes

    with on_loopback(tmp_path):
        marks = request.node.iter_markers("upstream")
        needed = {"ros2launch", *(package for mark in marks for package in mark.args)}
        if missing := needed - set(get_packages_with_prefixes()):
            pytest.skip(f"needs the ROS packages {', '.join(sorted(missing))}")
        yield
