"""Judges the house mission from the true track, and reads the house without the code under test."""

import numpy as np
import yaml
from scipy.spatial import KDTree
from support import HOUSE, Track, least_separation, read_rows

BURGER_RADIUS, BURGER_SPEED, BURGER_TURN_RATE = 0.11, 0.22, 2.84
VICTIM, KILLED_AT, CONTESTED, CONTESTED_AT, DURATION = "robot5", 145, (16.2, 6.2), 140, 340
CELL = 0.05


def judge(folder):
    track = Track(folder)
    floor, walls = _cells()
    _stays_within_a_burgers_limits(track)
    _touches_nothing(track, walls)
    _visits_every_event(track, read_rows(folder / "events.csv"))
    _hands_the_victims_event_on(track, read_rows(folder / "alarms.csv"))
    _spreads_out_and_closes_the_gap(track, floor)


def _cells():
    """The centres of the free cells, and of the others."""
    field = yaml.safe_load(HOUSE.read_text())["field"]
    axes = (np.arange(-CELL / 2, most + CELL, CELL) for most in np.max(field["polygon"], axis=0))
    centres = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    free = _inside(field["polygon"], centres)
    for obstacle in field["obstacles"]:
        free &= ~_inside(obstacle, centres)
    return centres[free], centres[~free]


def _inside(corners, points):
    """A ray to the right from inside crosses the outline an odd number of times."""
    x, y = points.T
    odd = np.zeros(len(points), dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            odd ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return odd


def _stays_within_a_burgers_limits(track):
    steps = np.diff(track.time)[:, None]
    assert (track.time[0], track.time[-1]) == (0, DURATION)
    assert 0 < steps.min() <= steps.max() <= 0.2
    assert (np.linalg.norm(np.diff(track.xy, axis=0), axis=2) / steps).max() < BURGER_SPEED + 0.002
    turns = np.diff(np.unwrap(track.yaw, axis=0), axis=0)
    assert (np.abs(turns) / steps).max() < BURGER_TURN_RATE + 0.002
    assert (np.diff(track.energy, axis=0) < 0).all()


def _touches_nothing(track, walls):
    assert least_separation(track.xy) > 2 * BURGER_RADIUS
    to_wall_centres = KDTree(walls).query(track.xy.reshape(-1, 2))[0]
    assert to_wall_centres.min() - CELL / np.sqrt(2) > BURGER_RADIUS


def _visits_every_event(track, events):
    assert [event["status"] for event in events] == ["served"] * 5
    for event in events:
        served_at = float(event["served_at"])
        place = track.at(served_at)[track.robots.index(event["robot"])]
        assert served_at > float(event["time"])
        assert np.linalg.norm(place - (float(event["x"]), float(event["y"]))) < 0.15


def _hands_the_victims_event_on(track, alarms):
    victim = track.robots.index(VICTIM)
    gaps = np.linalg.norm(track.xy - CONTESTED, axis=2)
    raised, killed, stopped = np.searchsorted(track.time, [CONTESTED_AT, KILLED_AT, KILLED_AT + 1])
    assert gaps[killed, victim] < gaps[raised, victim] - 0.3, "the victim was not on its way"
    assert (track.of(VICTIM)[stopped:] == track.of(VICTIM)[-1]).all()
    assert gaps[:, victim].min() > 1
    assert np.delete(gaps[stopped:], victim, axis=1).min() < 0.15

    assert [(a["node"], a["state"]) for a in alarms] == [(VICTIM, "suspect"), (VICTIM, "failed")]
    assert KILLED_AT < float(alarms[1]["time"]) <= KILLED_AT + 10


def _spreads_out_and_closes_the_gap(track, floor):
    def rms_distance(robots):
        return np.sqrt(np.mean(KDTree(robots).query(floor)[0] ** 2))

    def survivors(time):
        return np.delete(track.at(time), track.robots.index(VICTIM), axis=0)

    # No five points do better than the centres of five discs of the floor's area.
    bound = np.sqrt(len(floor) * CELL**2 / (2 * np.pi * 5))
    assert rms_distance(track.at(0)) > 3 * bound
    assert rms_distance(track.at(99)) < 1.25 * bound
    assert rms_distance(survivors(DURATION)) < 1.25 * bound * np.sqrt(5 / 4)
    assert rms_distance(survivors(DURATION)) < 0.85 * rms_distance(survivors(CONTESTED_AT))
    assert np.abs(track.at(DURATION) - track.at(DURATION - 10)).max() < 0.01, "still moving"
