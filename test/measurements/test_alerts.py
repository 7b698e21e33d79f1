"""Alerts, from readings along tracks that the tests lay through a simulated gas."""

import math

import numpy as np
import pytest
import shapely
from support import box

from fleetsense import Field
from fleetsense.core.geometry import Pose
from fleetsense.measurements.messages import Reading
from fleetsense.measurements.quantity_state import QuantityState
from fleetsense.measurements.settings import AlertRule, Quantity, Simulated, Source
from fleetsense.robot.model import RobotSettings
from fleetsense.scenario.starts import fleet_roadmap
from fleetsense.sim.quantity import TrueQuantity

FIELD = Field.rectangle(16, 8, [box(0, 4, 13, 4.1)])
ROADMAP = fleet_roadmap(FIELD, RobotSettings().body, {"robot1": Pose(1, 1, 0)})


class Floor:
    def __init__(self, *sources, rule=None, lag=0.0, noise=0.05, background=0.0):
        rule = rule or AlertRule(above=2.5)
        quantity = Quantity("gas", "gas", (), unit="ppm", lag=lag, alert=rule)
        self.state = QuantityState(quantity, FIELD, ROADMAP)
        self.truth = TrueQuantity(FIELD, Simulated(sources, background))
        self.now, self.alerts, self.raised = 0.0, {}, []
        self._rng, self._noise, self._lag, self._felt = np.random.default_rng(0), noise, lag, None

    def read(self, place, value=None, robot="robot1"):
        self.now += 1
        if value is None:
            value = self.truth.at([place], self.now)[0]
            if self._lag and self._felt is not None:
                value += (self._felt - value) * math.exp(-1 / self._lag)
            self._felt, value = value, value + self._rng.normal(0, self._noise)
        self.state.add([Reading(self.now, robot, "gas", tuple(place), value)], self.now)
        for alert in self.state.review(self.now, lambda alert: f"alert{len(self.raised)}"):
            if alert.event_id not in self.alerts:
                self.raised.append(alert)
            self.alerts[alert.event_id] = alert

    def stand(self, place, seconds, value=None):
        for _ in range(seconds):
            self.read(place, value)

    def drive(self, *corners, value=None):
        line = shapely.LineString(corners)
        for distance in np.arange(0, line.length, 0.2):
            self.read(line.interpolate(distance).coords[0], value)

    def assert_raised_at(self, *places, within=0.4):
        assert len(self.raised) == len(places)
        for alert, place in zip(self.raised, places, strict=True):
            assert math.dist(alert.position, place) <= within


def test_a_leak_raises_one_alert_at_its_peak_however_often_it_is_passed():
    floor = Floor(Source((6, 2), 8))
    floor.drive((1, 2), (12, 2), (12, 0.5), (1, 0.5), (1, 3.5), (12, 3.5), (1, 2), (12, 2))
    floor.assert_raised_at((6, 2))
    [alert] = floor.alerts.values()
    assert alert.active
    assert alert.value == pytest.approx(8, rel=0.1)
    assert alert.text.startswith(f"gas is {alert.value:.4g} ppm at [")
    assert alert.text.endswith("above its limit of 2.5, as measured by robot1")


def test_two_leaks_raise_two_even_where_the_air_between_them_is_past_the_limit():
    floor = Floor(Source((4, 2), 8), Source((11, 2), 10))
    assert floor.truth.at([(7.3, 2)], 0)[0] > 2.5
    floor.drive((1, 2), (15, 2), (1, 2))
    floor.assert_raised_at((4, 2), (11, 2))


def test_leaks_either_side_of_a_wall_are_two():
    floor = Floor(Source((3, 3.5), 5), Source((3, 4.6), 5))
    floor.drive((1, 3.5), (14, 3.5), (14, 4.6), (1, 4.6))
    floor.assert_raised_at((3, 3.5), (3, 4.6))


def test_a_leak_that_ends_and_starts_again_is_raised_again():
    floor = Floor(Source((6, 2), 5, start=600, stop=700), Source((6, 2), 5, start=800))
    floor.stand((6, 2), 620)
    # Ten minutes of clean air do not hold it up.
    assert len(floor.raised) == 1
    floor.stand((6, 2), 160)
    assert not floor.alerts["alert0"].active
    assert floor.alerts["alert0"].ended_at == pytest.approx(710, abs=5)
    floor.stand((6, 2), 50)
    assert [alert.active for alert in floor.alerts.values()] == [False, True]


def test_a_quantity_that_hovers_at_its_limit_raises_one_alert():
    floor, rng = Floor(), np.random.default_rng(1)
    floor.stand((6, 2), 300)
    for second in range(900):
        floor.read((6, 2), 2.5 + 0.2 * math.sin(second / 20) + rng.normal(0, 0.05))
    assert len(floor.raised) == 1


@pytest.mark.parametrize("lag", [0, 15])
@pytest.mark.parametrize("when", [0, 1, 40])
def test_one_wild_reading_raises_nothing(when, lag):
    floor = Floor(lag=lag)
    floor.stand((6, 2), when)
    floor.read((6, 2), 1e6)
    floor.stand((6, 2), 60)
    assert not floor.raised


def test_noise_that_often_passes_the_limit_raises_nothing():
    floor = Floor(background=2.0, noise=0.3)
    floor.stand((6, 2), 2000)
    assert not floor.raised


def test_a_sensor_stuck_past_the_limit_does_not_raise_alerts_all_along_its_way():
    floor = Floor()
    floor.stand((1, 1), 10)
    floor.drive((1, 1), (15, 1), (15, 7), (1, 7), value=9.0)
    assert len(floor.raised) == 1


def test_a_slow_sensors_lag_is_undone():
    floor = Floor(Source((6, 2), 5), lag=15, noise=0.02)
    floor.drive((1, 2), (15, 2))
    floor.assert_raised_at((6, 2), within=0.5)


def test_a_lower_limit_is_raised_at_the_trough():
    floor = Floor(Source((6, 2), -30), background=-55, noise=1, rule=AlertRule(below=-75))
    floor.drive((1, 2), (15, 2))
    floor.assert_raised_at((6, 2), within=0.5)
    assert "below its limit of -75" in floor.raised[0].text


def test_the_simulated_gas_goes_round_a_wall_and_follows_its_source():
    truth = TrueQuantity(FIELD, Simulated((Source((3, 3.5), 5, start=10, stop=200),), 1.0))
    places = [(3, 3.5), (3, 2.5), (3, 4.5)]
    assert truth.at(places, 10) == pytest.approx(1)
    peak, beside, behind = truth.at(places, 150)
    assert (peak, behind) == pytest.approx((6, 1), abs=0.02)
    assert 3 < beside < 5.5
    assert truth.at(places, 300) == pytest.approx(1, abs=0.01)
