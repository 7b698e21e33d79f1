"""The whole loop over DDS: a user's own publishers, the mapper, an alert, a webhook and a visit."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from fleetsense_ros.msg import Alert, GroundTruth, QuantityMap
from running_fleet import probing, running
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float32, Float64
from support import Track, fleetsense, read_rows
from webhook_server import webhook

from fleetsense.client import FleetClient
from fleetsense.ros.topics import HISTORY, RECENT

pytestmark = pytest.mark.ros

LEAK = 2.2, 1.0


class UsersSensors:
    """The gas is stamped a second late. The others are each wrong in their own way."""

    def __init__(self, probe):
        publisher = probe.node.create_publisher
        self._gas = publisher(Temperature, "/robot1/gas", 10)
        self._dust = publisher(Float32, "/robot1/dust", 10)
        self._light = publisher(Float64, "/robot1/light", 10)
        self._noise = publisher(Float64, "/robot1/noise", 10)
        self._truths = []
        probe.node.create_subscription(GroundTruth, "/fleet/ground_truth", self._measure, HISTORY)

    def _measure(self, truth):
        self._truths.append(truth)
        if len(self._truths) > 10 and len(self._truths) % 5 == 0:
            then = self._truths[-11]
            place = then.robots[0].position
            gas = Temperature(temperature=5 * math.exp(-math.dist((place.x, place.y), LEAK)))
            gas.header.stamp, gas.temperature = then.time, gas.temperature + 1e-6 * then.time.sec
            self._gas.publish(gas)
            self._dust.publish(Float32(data=1.0))
            self._light.publish(Float64(data=math.nan))
            for number in range(10):
                self._noise.publish(Float64(data=float(number)))


def test_a_users_sensor_is_mapped_and_its_leak_announced_and_visited(write_scenario, tmp_path):
    out = tmp_path / "out"
    with webhook(503) as hook:
        alert = {"above": 2.5, "webhook": hook.address}
        simulated = {"background": 12, "noise": 0}
        scenario = write_scenario(
            robots={"poses": [[1, 1, 0]]},
            deploy={"algorithm": "none"},
            measurements={
                "gas": {"type": "sensor_msgs/Temperature", "unit": "ppm", "alert": alert},
                "dust": {},
                "light": {},
                "noise": {"max_rate": 0.5},
                "volts": {"type": "sensor_msgs/Joy", "field": "buttons[1]", "simulate": simulated},
                "other": {"type": "no_such_msgs/Other", "field": "value"},
            },
            faults=[{"at": 4, "kill": "mapper"}],
            duration=10_000,
        )
        with running(scenario, out, speed=8) as run, probing(run.domain) as probe:
            UsersSensors(probe)
            maps = probe.collect(QuantityMap, "/fleet/quantity_maps", RECENT)
            alerts = probe.collect(Alert, "/fleet/alerts", HISTORY)
            diagnostics = probe.collect(DiagnosticArray, "/diagnostics", 100)

            def gas_maps():
                return [each for each in maps if each.quantity == "gas"]

            def diagnosed(words):
                return any(words in s.message for array in diagnostics for s in array.status)

            def is_served():
                rows = read_rows(out / "events.csv")
                return [row["status"] for row in rows] == ["served", "served"]

            probe.until(lambda: diagnosed("/robot1/light gives NaN"), "the first numbers")
            with FleetClient(run.domain) as fleet:
                fleet.raise_event(3.2, 1.0, id="drive")
                probe.until(lambda: len(hook.calls) == 2, "the webhook's second try")
                for words in (
                    "/robot1/dust is std_msgs/msg/Float32, not std_msgs/msg/Float64",
                    "/robot1/noise floods",
                    "no_such_msgs/msg/Other is not installed",
                ):
                    probe.until(lambda words=words: diagnosed(words), words)
                probe.until(is_served, "the visit")
                probe.until(gas_maps, "a map")
                assert "/robot1/dust is" in fleet.status().nodes[0].trouble
            done = fleetsense("readings", "--out", tmp_path / "live.csv", "--domain", run.domain)
            assert done.returncode == 0, done.stderr

    [event_id] = {each.event_id for each in alerts}
    assert math.dist((alerts[0].position.x, alerts[0].position.y), LEAK) < 0.3
    assert [call.body["event"] for call in hook.calls] == [event_id] * 2
    assert [row["event"] for row in read_rows(out / "alerts.csv")] == [event_id]
    latest = gas_maps()[-1]
    assert (latest.unit, np.nanmax(latest.mean) > 2.5) == ("ppm", True)

    live, track = read_rows(tmp_path / "live.csv"), Track(out)
    assert {row["value"] for row in live if row["quantity"] == "volts"} == {"12.0"}
    gas = [row for row in live if row["quantity"] == "gas"]
    times = [float(row["time"]) for row in gas]
    assert len(times) == len(set(times)) > 20
    assert "mapper was killed; it starts again from its store" in run.output
    for row, time in zip(gas, times, strict=True):
        assert (float(row["x"]), float(row["y"])) == pytest.approx(track.at(time)[0], abs=0.03)
    assert gas[len(gas) // 2] in read_rows(out / "readings.csv")
    files = [path for path in out.rglob("*") if path.is_file()]
    assert not [path for path in files if b"T0KEN" in path.read_bytes()]
