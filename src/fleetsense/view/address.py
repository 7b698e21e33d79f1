"""Where the dashboard listens, and who may use it."""

import ipaddress
import os
from dataclasses import dataclass
from urllib.parse import urlsplit

from fleetsense.core.errors import InputError

TOKEN_VARIABLE = "FLEETSENSE_TOKEN"
DEFAULT_ADDRESS = "127.0.0.1:8765"
OFF = "off"
_SHORTEST_TOKEN = 16


@dataclass(frozen=True)
class Address:
    """The dashboard's host, port and token."""

    host: str
    port: int
    token: str

    @classmethod
    def parse(cls, text: str) -> "Address":
        """The token comes from the environment, where other users and ROS tools cannot read it."""
        try:
            parts = urlsplit(f"//{text}")
            host, port = parts.hostname, parts.port
        except ValueError:
            host = port = None
        if not host or port is None:
            raise InputError(
                f"dashboard: '{text}' is not HOST:PORT, such as {DEFAULT_ADDRESS}, or {OFF}"
            )
        token = os.environ.get(TOKEN_VARIABLE, "")
        if not is_loopback(host) and len(token) < _SHORTEST_TOKEN:
            raise InputError(
                f"dashboard: others can reach {host}; set {TOKEN_VARIABLE} to a secret of "
                f"{_SHORTEST_TOKEN} characters or more"
            )
        return cls(host, port, token)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
