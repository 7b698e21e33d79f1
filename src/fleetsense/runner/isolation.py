"""Keeps a run on loopback, and in a ROS domain of its own."""

import ctypes
import os
import re
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from fleetsense.core.errors import FleetError

MOST_DOMAIN = 232
MOST_PROCESSES = 120
"""As many as the ports of one domain allow on one computer."""

_FREE_CHOICE = range(40, 101)
"""Clear of the domains that robots ship with, and of Linux's ephemeral ports."""
_FIRST_PORT, _PORTS_A_DOMAIN = 7400, 250
_LOCK = "fleetsense-domain-"
_PROFILE = str(Path(__file__).with_name("loopback.xml"))

_FIRST_KILTED_RCLPY = 8


def _profile_variables() -> list[str]:
    """Jazzy knows only the older name, and Kilted warns of it. In doubt, both are set."""
    with suppress(PackageNotFoundError):
        if int(version("rclpy").partition(".")[0]) >= _FIRST_KILTED_RCLPY:
            return ["FASTDDS_DEFAULT_PROFILES_FILE"]
    return ["FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"]


LOOPBACK = {
    "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
    **dict.fromkeys(_profile_variables(), _PROFILE),
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
}
FAST_DDS, CYCLONE_DDS = "fastdds", "cyclonedds"
MIDDLEWARES = {
    FAST_DDS: LOOPBACK,
    CYCLONE_DDS: {
        "RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp",
        "CYCLONEDDS_URI": Path(__file__).with_name("loopback_cyclone.xml").absolute().as_posix(),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    },
}
"""Those that a run can keep on loopback. Zenoh's router may pass everything on to other hosts."""
WAYS_OFF_LOOPBACK = (
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS2_EASY_MODE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
    "ROS_SUPER_CLIENT",
)


def loopback_environment(domain: int, rmw: str = FAST_DDS) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if name not in WAYS_OFF_LOOPBACK}
    return kept | MIDDLEWARES[rmw] | {"ROS_DOMAIN_ID": str(domain)}


def settings_of_run(domain: int) -> Mapping[str, str]:
    """What a node needs to join the run in this domain; nothing if this computer has none."""
    marks = re.findall(rf"@{_LOCK}{domain}-(\w+)$", _kernel_table("unix"), re.MULTILINE)
    if domain not in running_domains():
        return {}
    return MIDDLEWARES.get(marks[0], LOOPBACK) if marks else LOOPBACK


@contextmanager
def applied(settings: Mapping[str, str]) -> Iterator[None]:
    """ROS chooses its middleware as rclpy is imported, which reads the rest with its first node."""
    names = {*WAYS_OFF_LOOPBACK, *settings} if settings else set()
    before = {name: os.environ.pop(name) for name in names if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in names:
            os.environ.pop(name, None)
        os.environ.update(before)


def check_installed(rmw: str) -> None:
    """ROS itself would end the process. Fast DDS is a dependency of this package."""
    name = MIDDLEWARES[rmw]["RMW_IMPLEMENTATION"]
    try:
        if rmw != FAST_DDS:
            ctypes.CDLL(f"lib{name}.so")
    except OSError as error:
        package = f"ros-$ROS_DISTRO-{name.replace('_', '-')}"
        cure = f"install {package} in a ROS workspace, or leave out --rmw"
        raise FleetError(f"--rmw {rmw}: {name} cannot be loaded ({error}); {cure}") from error


def overruled_middleware(rmw: str) -> str:
    """Says so if the shell names another middleware than the run's."""
    asked, used = os.environ.get("RMW_IMPLEMENTATION"), MIDDLEWARES[rmw]["RMW_IMPLEMENTATION"]
    if not asked or asked == used:
        return ""
    cure = f"--rmw chooses {' or '.join(MIDDLEWARES)}, which can be kept on loopback"
    return f"this run uses {used}, not RMW_IMPLEMENTATION's {asked}; {cure}"


def shell_domain() -> int | None:
    value = os.environ.get("ROS_DOMAIN_ID", "")
    return int(value) if value.isdecimal() and int(value) <= MOST_DOMAIN else None


@contextmanager
def claim_domain(wanted: int | None = None, rmw: str = FAST_DDS) -> Iterator[int]:
    """Holds the wanted domain, or else one that nothing on this computer uses.

    The lock is an abstract socket, which the kernel frees however its holder ends. A second one
    tells clients the middleware.
    """
    candidates = [wanted]
    if wanted is None:
        busy = _domains_in_use()
        candidates = [domain for domain in (shell_domain(), *_FREE_CHOICE) if domain not in busy]
    for domain in candidates:
        if domain is None:
            continue
        with socket.socket(socket.AF_UNIX) as lock, socket.socket(socket.AF_UNIX) as mark:
            try:
                mark.bind(f"\0{_LOCK}{domain}-{rmw}")
                lock.bind(f"\0{_LOCK}{domain}")
            except OSError:
                continue
            yield domain
            return
    which = "every ROS domain" if wanted is None else f"ROS domain {wanted}"
    raise FleetError(f"{which} is taken by another run; end that, or choose another with --domain")


def running_domains() -> list[int]:
    """The domains of the runs on this computer."""
    return sorted(map(int, re.findall(rf"@{_LOCK}(\d+)$", _kernel_table("unix"), re.MULTILINE)))


def _domains_in_use() -> set[int]:
    sockets = re.findall(r"^\s*\d+: \w+:(\w{4}) ", _kernel_table("udp"), re.MULTILINE)
    return {(int(port, 16) - _FIRST_PORT) // _PORTS_A_DOMAIN for port in sockets}


def _kernel_table(name: str) -> str:
    try:
        return Path("/proc/net", name).read_text(errors="replace")
    except OSError:
        return ""
