"""Reads a scenario's webhooks, and keeps them out of the copies for bags and other computers."""

import re
from collections.abc import Iterator, Sequence
from urllib.parse import urlsplit

import yaml

from fleetsense.core.errors import InputError
from fleetsense.core.yaml_file import YamlFile

HIDDEN = "-"
"""What stands in the place of a webhook."""
_ADDRESS = re.compile(r"https?://[^\s\"',}\]]+", re.IGNORECASE)


def read_webhook(file: YamlFile, place: Sequence[str | int], text: str, is_trusted: bool) -> str:
    """Empty where the scenario came in a bag or over the network."""
    if not is_trusted or text == HIDDEN:
        return ""
    if text and not _is_a_web_address(text):
        # The value is not quoted, as it may be a secret.
        raise file.error([*place, "webhook"], "is not an address; write https://HOST/PATH")
    return text


def _is_a_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        is_plain = text.isascii() and text.isprintable() and " " not in text
        is_http = parts.scheme in ("http", "https")
        return is_plain and is_http and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def without_webhooks(content: bytes) -> bytes:
    """A YAML file with every `webhook` blanked, also in comments. Other files stay as they are."""
    if b"webhook" not in content.replace(b"\0", b"").lower() and b"\\" not in content:
        return content
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    encoding = "utf-16" if is_wide else "utf-8-sig"
    before = text = content.decode(encoding, "surrogatepass" if is_wide else "surrogateescape")
    try:
        # Bytes of another code page are no valid YAML. One stand-in each keeps the places.
        root = yaml.compose(re.sub(r"[\ud800-\udfff\x7f-\x9f]", "?", text), Loader=yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError) as error:
        if "webhook" not in text.lower():
            return content
        raise InputError("the scenario's webhook cannot be hidden; check its YAML") from error
    secrets = sorted(set(_webhooks(root, set())), key=lambda node: -node.start_mark.index)
    for node in secrets:
        start, end = node.start_mark.index, node.end_mark.index
        anchor = re.match(r"&\S+\s", text[start:end])
        lines = "\n" * text[start:end].count("\n") if node.style in ("|", ">") else ""
        text = f"{text[:start]}{anchor[0] if anchor else ''}'{HIDDEN}'{lines}{text[end:]}"
    text = re.sub(r"#.*webhook.*", lambda line: _ADDRESS.sub(HIDDEN, line[0]), text, flags=re.I)
    if text == before:
        return content
    return text.encode("utf-16" if is_wide else "utf-8", "surrogateescape")


def _webhooks(node: yaml.Node | None, seen: set[int]) -> Iterator[yaml.ScalarNode]:
    if isinstance(node, yaml.MappingNode) and id(node) not in seen:
        seen.add(id(node))
        for key, value in node.value:
            if str(key.value).lower() == "webhook" and isinstance(value, yaml.ScalarNode):
                yield value
            yield from _webhooks(value, seen)
