"""What a run tells its clients and its user about its middleware."""

import os
from ctypes.util import find_library
from pathlib import Path
from xml.etree import ElementTree

import pytest

from fleetsense.core.errors import FleetError
from fleetsense.runner import isolation


@pytest.mark.parametrize("rmw", isolation.MIDDLEWARES)
def test_a_client_takes_the_settings_of_the_run_for_a_moment(rmw, monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    monkeypatch.setenv("ROS_STATIC_PEERS", "robot1")
    before = dict(os.environ)
    with isolation.claim_domain(rmw=rmw) as domain:
        assert isolation.running_domains().count(domain) == 1
        with isolation.applied(isolation.settings_of_run(domain)):
            inside = os.environ | {"ROS_DOMAIN_ID": str(domain)}
    assert inside == isolation.loopback_environment(domain, rmw)
    assert "ROS_STATIC_PEERS" not in inside
    assert os.environ == before
    assert "not RMW_IMPLEMENTATION's rmw_zenoh_cpp" in isolation.overruled_middleware(rmw)


def test_cyclone_gets_a_file_that_names_loopback_alone(monkeypatch):
    monkeypatch.setenv("CYCLONEDDS_URI", "wifi.xml")
    path = Path(isolation.loopback_environment(40, isolation.CYCLONE_DDS)["CYCLONEDDS_URI"])
    elements = list(ElementTree.parse(path).iter())
    addresses = {e.get(key) for e in elements for key in ("address", "Address")} - {None}
    assert addresses == {"127.0.0.1"}
    assert [e.text for e in elements if e.tag.endswith("AllowMulticast")] == ["false"]


@pytest.mark.skipif(bool(find_library("rmw_cyclonedds_cpp")), reason="Cyclone DDS is installed")
def test_a_middleware_that_is_not_installed_is_refused_with_its_package():
    with pytest.raises(FleetError, match=r"install ros-\$ROS_DISTRO-rmw-cyclonedds-cpp"):
        isolation.check_installed(isolation.CYCLONE_DDS)
