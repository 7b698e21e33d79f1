"""Where the dashboard listens, and who may use it."""

import ipaddress
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from fleetsense.core.errors import InputError

TOKEN_VARIABLE = "FLEETSENSE_TOKEN"
TOKEN_FILE_VARIABLE = "FLEETSENSE_TOKEN_FILE"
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
        (host, port), token = host_and_port(text), read_token()
        if not is_loopback(host) and len(token) < _SHORTEST_TOKEN:
            raise InputError(
                f"dashboard: others can reach {host}; set {TOKEN_VARIABLE} to a secret of "
                f"{_SHORTEST_TOKEN} characters or more, or {TOKEN_FILE_VARIABLE} to a file with one"
            )
        return cls(host, port, token)


def host_and_port(text: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{text}")
        if parts.hostname and parts.port is not None:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(f"dashboard: '{text}' is not HOST:PORT, such as {DEFAULT_ADDRESS}, or {OFF}")


def read_token() -> str:
    """From the file, if one is named. As for Prometheus, white space round it does not count."""
    if not (name := os.environ.get(TOKEN_FILE_VARIABLE)):
        return os.environ.get(TOKEN_VARIABLE, "")
    try:
        content = Path(name).expanduser().read_bytes()
    except OSError as error:
        cure = f"correct {TOKEN_FILE_VARIABLE}"
        raise InputError(f"{name}: cannot be read ({error.strerror}); {cure}") from error
    token = content.strip().decode("ascii", "replace")
    if not re.fullmatch(r"[!-~]+", token):
        cure = "write it as one word of ASCII, with no byte order mark"
        raise InputError(f"{name}: holds no token; {cure}")
    return token


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
