"""The `measurements` section, and the rule that takes a number out of a message."""

import math
from types import SimpleNamespace as Plain

import numpy as np
import pytest

from fleetsense import load_scenario
from fleetsense.core.errors import InputError
from fleetsense.core.message_numbers import number_in, stamp_in
from fleetsense.scenario.bundle import BundledFile, ScenarioBundle

START = "field: {size: [6, 4]}\nrobots: {count: 2}\n"
SECRET = "http://127.0.0.1:9/T0KEN"


def test_a_name_is_enough_and_a_scalar_type_needs_no_field(write_scenario):
    heat = {"type": "sensor_msgs/Temperature", "half_life": 0, "unit": 1, "topic": "air/T"}
    path = write_scenario(measurements={"gas": {}, "Heat": heat}, sensors={"positions": [[1, 1]]})
    gas, heat = load_scenario(path, {"measurements.gas.alert.above": "3"}).measurements.values()
    assert (gas.topic_on("robot1"), gas.type) == ("/robot1/gas", "std_msgs/msg/Float64")
    assert (gas.measured_by, gas.alert.above) == (("robot1", "robot2", "sensor1"), 3)
    assert (heat.name, heat.field, heat.unit) == ("heat", "temperature", "1")
    assert heat.half_life == math.inf


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("gas: {topik: gas}", r"gas.topik: unknown key; did you mean 'topic'"),
        ("topic: gas", r"topic: expected keys with values"),
        ("my gas: {}", "cannot be a quantity's name"),
        ("gas: {topic: /gas}", "every host would take it"),
        ("gas: {topic: my gas}", "not a topic's name"),
        ("gas: {type: Float64}", "not a message type"),
        ("gas: {type: sensor_msgs/Imu}", "add field"),
        ("gas: {type: std_msgs/Flaot64}", "did you mean std_msgs/msg/Float64"),
        ("gas: {field: voltage}", "give the message's type too"),
        ("gas: {type: a/B, field: __class__}", "is not a field"),
        ("gas: {measured_by: [robot3]}", "no robot or sensor is named 'robot3'"),
        ("gas: {alert: {}}", "has no limit"),
        ("gas: {alert: {above: 1, below: 2}}", "must be less than above"),
        ("gas: {alert: {above: .nan}}", "expected a number"),
        ("gas: {alert: {above: 1, webhook: 'file:///T0KEN'}}", "is not an address; write https"),
        ("gas: {lag: -1}", "lag: -1 is less than"),
        ("gas: {simulate: {sources: [{x: 9, y: 1, peak: 1}]}}", "is not on the floor"),
        ("gas: {simulate: {sources: [{x: 1, y: 1, peak: 1, start: 5, stop: 2}]}}", "after start"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_cure(tmp_path, text, words):
    (tmp_path / "s.yaml").write_text(f"{START}measurements:\n  {text}\n")
    with pytest.raises(InputError, match=rf"s\.yaml:4: measurements\..*{words}") as caught:
        load_scenario(tmp_path / "s.yaml")
    assert "T0KEN" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "written",
    [
        f"webhook: {SECRET}  # or webhook: {SECRET}2",
        f"WebHook: &hook '{SECRET}'",
        f'"\\x77ebhook": "{SECRET[:20]}\\\n        {SECRET[20:]}"',
        f"webhook: >-\n        {SECRET}",
    ],
)
def test_a_webhook_neither_leaves_in_a_bundle_nor_arrives_in_one(tmp_path, written, encoding):
    text = (
        f"{START}measurements:\n  gas:\n    unit: °C\n    alert:\n      {written}\n      above: 2\n"
    )
    (tmp_path / "s.yaml").write_text(text, encoding)
    scenario = load_scenario(tmp_path / "s.yaml")
    assert scenario.measurements["gas"].alert.webhook == SECRET
    assert "T0KEN" not in repr(scenario.measurements)
    bundle = ScenarioBundle.of(scenario)
    assert b"KEN" not in bundle.files[0].content.replace(b"\0", b"")
    foreign = ScenarioBundle(1, "", (BundledFile("s.yaml", text.encode(encoding)),))
    for name, each in (("own", bundle), ("foreign", foreign)):
        gas = load_scenario(each.unpack(tmp_path / name, allow_code=True)).measurements["gas"]
        assert (gas.unit, gas.alert.above, gas.alert.webhook) == ("°C", 2, "")


def test_a_number_is_taken_from_any_object_with_fields():
    message = Plain(
        header=Plain(stamp=Plain(sec=3, nanosec=500_000_000), frame_id="map"),
        cells=[Plain(volts=np.float32(1.5))],
        data=np.array([4, 5], dtype=np.uint8),
    )
    assert (number_in(message, "cells[0].volts"), number_in(message, "data[1]")) == (1.5, 5)
    assert (stamp_in(message), stamp_in(Plain(data=1))) == (3.5, None)
    for field, words in [
        ("volts", "use one of: header, cells, data"),
        ("data", r"such as data\[0\]"),
        ("data[2]", "no entry"),
        ("header.frame_id", "not a number"),
    ]:
        with pytest.raises(ValueError, match=words):
            number_in(message, field)
