"""Writes SDF through an XML tree, so that any name stays text."""

from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

MARK = "Written by fleetsense world"

_VERSION = "1.7"


def element(tag: str, *children: Element, name: str = "", **values: Any) -> Element:
    """Each value becomes a child: a mapping a nested one, and a tuple a row of numbers."""
    made = Element(tag, {"name": name} if name else {})
    for key, value in values.items():
        if isinstance(value, Mapping):
            made.append(element(key, **value))
        else:
            ElementTree.SubElement(made, key).text = _text(value)
    made.extend(children)
    return made


def typed(made: Element, kind: str) -> Element:
    made.set("type", kind)
    return made


def plugin(stem: str, kind: str, *children: Element, **values: Any) -> Element:
    made = element("plugin", *children, name=f"gz::sim::systems::{kind}", **values)
    made.set("filename", f"gz-sim-{stem}-system")
    return made


def trigger(topic: str, gz_type: str, action: Element) -> Element:
    """Takes the action, an `output` or a `service`, for each message on the topic."""
    cause = Element("input", type=f"gz.msgs.{gz_type}", topic=topic)
    return plugin("triggered-publisher", "TriggeredPublisher", cause, action)


def drum(radius: float, length: float) -> dict[str, dict[str, float]]:
    return {"cylinder": {"radius": radius, "length": length}}


def visual(
    name: str, pose: Iterable[float], shape: Mapping[str, Any], colour: Iterable[float]
) -> Element:
    material = dict.fromkeys(("ambient", "diffuse"), (*colour, 1))
    return element("visual", name=name, pose=tuple(pose), geometry=shape, material=material)


def solid(
    name: str, pose: Iterable[float], shape: Mapping[str, Any], colour: Iterable[float], **more: Any
) -> list[Element]:
    """A shape that is both touched and seen. gz-sim's lidar sees visuals alone."""
    return [
        element("collision", name=name, pose=tuple(pose), geometry=shape, **more),
        visual(f"{name}_look", pose, shape, colour),
    ]


def document(content: Element) -> str:
    root = Element("sdf", version=_VERSION)
    root.append(content)
    ElementTree.indent(root, " ")
    return f'<?xml version="1.0"?>\n<!-- {MARK} -->\n{ElementTree.tostring(root, "unicode")}\n'


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    # Rounded, so that the last bits of a sine do not change the file.
    return f"{round(value, 7) + 0.0:.12g}" if isinstance(value, float) else str(value)
