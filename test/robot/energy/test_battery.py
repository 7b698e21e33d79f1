import numpy as np
import pytest
from support import at, settle

from fleetsense import load_scenario
from fleetsense.core.health import Alarm
from fleetsense.core.settings import SettingError
from fleetsense.dispatch.messages import Status
from fleetsense.gazebo.battery import battery as gazebo_battery
from fleetsense.robot.energy.battery import STALE_READING, BatteryMonitor
from fleetsense.robot.energy.consumption import ConsumptionEstimator
from fleetsense.robot.energy.recharge import Recharger
from fleetsense.robot.messages import Charge
from fleetsense.robot.model import RobotSettings
from fleetsense.scenario.world import WorldSettings
from fleetsense.sim.rough.gauge import Gauge

FULL = RobotSettings().full_energy


def believed(shares, period=1.0):
    """What is believed after each reading, as a share."""
    battery, energies = BatteryMonitor(RobotSettings()), []
    for index, share in enumerate(shares):
        battery.read(share, index * period, on_a_dock=False)
        energies.append(battery.energy(index * period))
    return [None if energy is None else round(energy / FULL, 2) for energy in energies]


def tamper(mission, change):
    """`change` turns each battery reading into a list of those that the robot gets."""
    sense = mission.world.sense
    mission.world.sense = lambda name: [
        shown
        for reading in sense(name)
        for shown in (change(reading) if isinstance(reading, Charge) else [reading])
    ]


@pytest.mark.parametrize("period", [0.05, 1, 5])
@pytest.mark.parametrize("odd", [[0], [0, 0], [0.4], [1, 1], [0.1, 0.5, 0.1, 0.5], [-3], [655]])
def test_odd_readings_change_nothing(odd, period):
    assert set(believed([0.8, *odd, 0.8], period)) == {0.8}


def test_a_jump_is_believed_once_it_lasts_and_zero_takes_longer():
    assert believed([0.3, 1, 1, 1]) == [0.3, 0.3, 0.3, 1]
    assert believed([0.3, *[0] * 11])[-2:] == [0.3, 0]


def test_a_low_first_reading_is_not_believed():
    assert believed([0, 0.1, 0.8]) == [None, None, 0.8]
    assert believed([0.1, 0.1, 0.1]) == [None, None, 0.1]


def test_a_reading_of_zero_refuses_no_event(simulate):
    mission = simulate(robots={"poses": [[1, 1]]}, events=[at(1, 3, 1), at(3.2, 4, 1)])
    tamper(mission, lambda charge: [Charge(0.0) if 3 <= mission.world.time <= 7 else charge])
    assert [event.status for event in settle(mission)] == [Status.SERVED] * 2


def test_a_robot_whose_gauge_falls_silent_counts_down_and_then_stands(simulate):
    mission = simulate(field={"size": [12, 2]}, robots={"poses": [[1, 1]]}, events=[at(1, 11, 1)])
    tamper(mission, lambda charge: [] if 2 < mission.world.time < 40 else [charge])
    sensor, body = mission.network.hosts["robot1"].protocols[0], mission.world.bodies["robot1"]
    mission.run_to(30)
    assert sensor._battery.energy(30) == pytest.approx(body.energy, abs=3)
    mission.run_to(39)
    assert not body.velocity.linear
    assert any(STALE_READING in alarm.trouble for alarm in mission.seen(Alarm))
    assert settle(mission)[0].status is Status.SERVED


@pytest.mark.parametrize(
    ("keys", "empty", "full", "joules"),
    [
        ({"model": "burger"}, 28, 100, 71_928),
        ({"model": "waffle", "full_percentage": 1}, 0.28, 1, 71_928),
        ({"model": "burger", "full_percentage": 90}, 28, 90, 71_928),
        ({"model": "burger", "cutoff_percent": 64}, 64, 100, 71_928 / 2),
        ({"model": "turtlebot4"}, 0.12, 1, 0.88 * 93_600),
        ({"model": "turtlebot4", "cutoff_percent": 0}, 0, 1, 93_600),
    ],
)
def test_each_model_has_its_usable_range(keys, empty, full, joules):
    settings = RobotSettings(**keys)
    assert [settings.percentage_at(share) for share in (0, 1)] == pytest.approx([empty, full])
    assert settings.share_at((empty + full) / 2) == pytest.approx(0.5)
    assert settings.full_energy == pytest.approx(joules)


@pytest.mark.parametrize(("has_docks", "full"), [(False, 100), (True, 90)])
@pytest.mark.parametrize(("model", "cutoff"), [("burger", 28), ("turtlebot4", 12)])
def test_gazebos_battery_is_at_the_cutoff_when_it_is_spent(has_docks, full, model, cutoff):
    settings = RobotSettings(model=model)
    sdf = gazebo_battery("robot1", settings, has_docks)
    capacity, charge, volts = (
        float(sdf.findtext(key)) for key in ("capacity", "initial_charge", "voltage")
    )
    left = charge - settings.full_energy / volts / 3600
    assert [100 * charge / capacity, 100 * left / capacity] == pytest.approx([full, cutoff], 1e-3)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"model": "turtlebot4", "cutoff_percent": 0.15}, "write 30 for 30%"),
        ({"cutoff_percent": 70, "full_percentage": 60}, "lower cutoff_percent"),
    ],
)
def test_a_range_that_cannot_be_meant_is_refused(keys, cure):
    with pytest.raises(SettingError, match=cure):
        RobotSettings(**keys)


@pytest.mark.parametrize("excess", [1.0, 1.3])
@pytest.mark.parametrize(("sag", "noise"), [(0, 0), (0.05, 0), (0.03, 0.003)])
def test_rates_and_sag_are_learnt_from_whole_percents(excess, sag, noise):
    rng, settings = np.random.default_rng(0), RobotSettings()
    gauge = Gauge(WorldSettings(battery_step=0.01, battery_sag=sag, battery_glitches=20), rng)
    battery, energy, x, speed = BatteryMonitor(settings), 0.95 * FULL, 0.0, 0.0
    learnt = battery.consumption
    for now in range(2400):
        x, energy = x + speed, energy - excess * (6 + 8.27 * speed)
        battery.move((x, 0), now)
        share = energy / FULL + rng.normal(0, noise)
        battery.read(gauge.read(share, speed / 0.22, now, settings.cutoff), now, on_a_dock=False)
        speed = 0.22 * (now % 170 < 60)
        battery.drive(speed, now)
        if now > 600 or excess == 1:
            assert learnt.travel_cost == pytest.approx(excess * settings.travel_cost, rel=0.15)
    assert battery.energy(now) == pytest.approx(energy, abs=0.005 * FULL)
    assert learnt.sag == pytest.approx(sag / 0.72 * FULL, abs=0.005 * FULL)


def test_a_charger_on_a_cable_does_not_spoil_the_rates():
    battery = BatteryMonitor(RobotSettings())
    for now in range(2400):
        energy = 0.5 * FULL - 6 * now + 20 * max(0, now - 600)
        battery.read(round(energy / FULL, 2), now, on_a_dock=False)
    assert battery.energy(now) == pytest.approx(energy, abs=0.03 * FULL)
    assert battery.consumption.idle_watts == pytest.approx(6, rel=0.15)


@pytest.mark.parametrize("algorithm", ["endurance", "gridsd"])
def test_a_robot_with_a_long_stay_ahead_and_half_a_battery_charges_first(simulate, algorithm):
    mission = simulate(
        robots={"poses": [[2, 1]], "capacity": 1000, "charge_watts": 60, "recharge_below": 0.2},
        docks=[[1, 1]],
        dispatch={"algorithm": algorithm},
        events=[at(5, 3, 1, stay=70)],
    )
    body = mission.world.bodies["robot1"]
    body.energy = 500
    mission.run_until(lambda: mission.position("robot1")[0] > 2.5)
    assert body.energy > 800
    assert settle(mission)[0].status is Status.SERVED


@pytest.mark.parametrize(("idle_watts", "charges"), [(6, False), (9, True)])
def test_a_robot_checks_a_stay_against_the_draw_that_it_has_learnt(
    write_scenario, idle_watts, charges
):
    settings = RobotSettings()
    roadmap = load_scenario(write_scenario()).roadmap
    learnt = ConsumptionEstimator(settings)
    learnt.idle_watts = idle_watts
    recharger = Recharger("robot1", [(1, 1)], roadmap, settings, learnt)
    recharger.decide((2, 1), FULL / 2, True, 0.0, stay=3600)
    assert recharger.active == charges
