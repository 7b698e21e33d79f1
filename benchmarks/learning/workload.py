"""Floors, and events that come near three places."""

import numpy as np
from places import FIELDS, scenario_in
from scipy.spatial.distance import pdist

from fleetsense import plan_posts
from fleetsense.dispatch.messages import Status
from fleetsense.record.tally import Tally
from fleetsense.sim.mission import Simulation

ROBOTS = 4
FLOORS = {"hall": {"size": [16, 10]}, "house": FIELDS["house"], "office": FIELDS["office"]}
HOT_SHARE, SCATTER, APART = 0.8, 0.5, 3.0
"""Hot events scatter normally by this many metres, round places at least this far apart."""
GRACE = 300


def on_floor(floor: str, **keys):
    return scenario_in("house", **keys, field=FLOORS[floor])


def even_posts(floor: str) -> list[list[float]]:
    huddle = on_floor(floor, robots={"count": ROBOTS})
    starts = [pose.xy for pose in huddle.starts.values()]
    return plan_posts(huddle.field, starts, radius=huddle.robots.body.clearance)[0].tolist()


def hot_places(space, rng) -> np.ndarray:
    while pdist(places := space.random_places(3, rng)).min() < APART:
        pass
    return places


def event_place(space, hot: np.ndarray | None, rng) -> np.ndarray:
    if hot is None or rng.random() >= HOT_SHARE:
        return space.random_places(1, rng)[0]
    centre = hot[rng.integers(len(hot))]
    while True:
        place = rng.normal(centre, SCATTER, (1, 2))
        if space.contains(place)[0] and space.in_sight(centre, place)[0]:
            return place[0]


def random_events(places, per_minute: float, rng) -> list[dict]:
    times = rng.exponential(60 / per_minute, len(places)).cumsum()
    return [
        {"time": round(float(time), 1), "x": float(x), "y": float(y)}
        for time, (x, y) in zip(times, places, strict=True)
    ]


def until_all_are_served(scenario) -> Tally:
    tally = Tally(scenario)
    simulation = Simulation(scenario, tally.add)
    while not simulation.finished and (
        simulation.world.time <= scenario.events[-1].time
        or any(event.status is Status.PENDING for event in tally.events.values())
    ):
        simulation.step()
    return tally
