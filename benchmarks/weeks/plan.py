"""The scenario: what is to happen on each day, which is also what the records are held against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from fleetsense.core.protocol import random_stream

DAY = 86_400
VETERAN = "robot3"
"""The Burger. It stays from the first day to the last, so that nothing resets what grows in it."""

_SIZE = 14, 9
_WALLS = (
    (7, 0, 7.2, 3),
    (7, 4.2, 7.2, 7.4),
    (3, 3.5, 4.5, 4.5),
    (10, 4, 11, 6),
    # A store room in the north-west, with a door that only a Burger fits.
    (0, 6.8, 1, 7),
    (1.46, 6.8, 2.7, 7),
    (2.5, 7, 2.7, 9),
)
_STORE = 0.4, 7.4, 2.1, 8.6
_DOCKS = [[4, 0.4], [13.6, 7.5]]
_ENTRANCE = [9, 0.8, 1.6]
_BOILER = 12.8, 1.2
_MODELS = {"waffle": {"carries": ["thermal"]}, "turtlebot4": {}}
_CAPACITY = 71_928
_DAYS_OF_A_PATTERN = 2


@dataclass(frozen=True)
class Plan:
    """A shorter day has smaller batteries and more frequent events, for a quick trial."""

    days: int
    day: int = DAY
    seed: int = 0
    restarts: bool = True

    @property
    def down(self) -> float:
        """Seconds for which the base is off."""
        return min(120.0, self.day / 40)

    @property
    def patience(self) -> float:
        """Seconds within which an event must be served. The one robot that can may be charging."""
        return max(1200.0, self.day / 12)

    @property
    def budget(self) -> float:
        """In bytes: enough for two or three days of the track, so that it has to act."""
        return 1.5e6 + 0.3e6 * self.day / self._gap

    def kill_time(self, number: int) -> float:
        """Days count from 1. It is late in the day, so that the base is then a day old."""
        return number * self.day - 5 * self.down

    @cached_property
    def events(self) -> list[dict]:
        """Four in five come near three places, which change. Some come just as the base goes."""
        rng, events = random_stream(self.seed, "weeks"), []
        for number in range(1, self.days + 1):
            if number % _DAYS_OF_A_PATTERN == 1:
                spots = [self._place(rng) for _ in range(3)]
            times = rng.uniform(number - 1, number, rng.poisson(self.day / self._gap)) * self.day
            awkward = self.kill_time(number) + np.array([-8, -0.3, self.down / 2])
            for index, time in enumerate(np.sort([*times, *awkward]), start=1):
                kind, near = rng.random(), spots[rng.integers(3)]
                x, y = self._place(rng, near if kind < 0.8 else None)
                event = {"id": f"d{number}-{index}", "time": round(float(time), 1), "x": x, "y": y}
                if kind > 0.95:
                    x, y = rng.uniform(_STORE[:2], _STORE[2:]).round(2).tolist()
                    event |= {"x": x, "y": y}
                elif rng.random() < 0.1:
                    event["needs"] = ["thermal"]
                if rng.random() < 0.2:
                    event["stay"] = 20
                events.append(event)
        return events

    @cached_property
    def boiler(self) -> dict:
        """It recurs, and once a day its time comes while the base is down."""
        every = self.day / round(self.day / (3 * self._gap))
        first = (self.kill_time(1) + self.down / 3) % every
        return {"id": "boiler", "x": _BOILER[0], "y": _BOILER[1], "time": first, "every": every}

    def due(self, until: float) -> list[dict]:
        """Every event whose time has come, with each occurrence of the recurring one."""
        times = np.arange(self.boiler["time"], until, self.boiler["every"])
        visits = [self.boiler | {"id": f"boiler@{n}", "time": t} for n, t in enumerate(times, 1)]
        return [event for event in self.events if event["time"] < until] + visits

    @cached_property
    def roster(self) -> list[dict]:
        """Each day a robot is replaced by a new one of its model, and the Burger is serviced.

        In turn, the service spans the restart, is asked for during it, or the robot joins then.
        """
        entries, serving = [], dict(zip(_MODELS, ("robot1", "robot2"), strict=True))
        for number in range(1, self.days + 1):
            model, name = list(_MODELS)[(number - 1) % 2], f"new{number}"
            start, kill = (number - 1) * self.day, self.kill_time(number)
            joins, service = {
                1: (start + 0.3 * self.day, kill - self.down),
                2: (start + 0.3 * self.day, kill + self.down / 2),
                0: (kill + self.down / 2, start + 0.6 * self.day),
            }[number % 3]
            entries += [
                {"at": joins, "join": name, "pose": _ENTRANCE, "model": model, **self._own(model)},
                {"at": joins + 4 * self.down, "retire": serving[model]},
                {"at": service, "service": VETERAN, "back_at": service + 4 * self.down},
            ]
            serving[model] = name
        return sorted(entries, key=lambda entry: entry["at"])

    def members(self, time: float) -> dict[str, str]:
        """The state of each robot that has not been retired."""
        states = dict.fromkeys(("robot1", "robot2", VETERAN), "active")
        for entry in (entry for entry in self.roster if entry["at"] <= time):
            if "join" in entry:
                states[entry["join"]] = "active"
            elif "retire" in entry:
                del states[entry["retire"]]
            elif time < entry["back_at"]:
                states[entry["service"]] = "out of service"
        return states

    def scenario(self) -> dict:
        (width, height), restart = _SIZE, {"kill": "base", "down": self.down, "every": self.day}
        listed = zip(("robot1", "robot2"), _MODELS, strict=True)
        return {
            "version": 1,
            "field": {
                "size": [width, height],
                "obstacles": [[[a, b], [c, b], [c, d], [a, d]] for a, b, c, d in _WALLS],
            },
            "robots": {
                "poses": [[1, 1, 0], [2, 1, 0], [1.5, 2, 0]],
                "admit": "any",
                "except": [{"name": n, "model": model, **self._own(model)} for n, model in listed],
                **self._own("burger"),
            },
            "docks": _DOCKS,
            "radio": {"loss": 0.02},
            "importance": {"learn": True},
            "records": {
                "rotate": self.day,
                "keep": self.day,
                "standing": 10,
                "budget": self.budget / 1e9,
            },
            "faults": [{"at": self.kill_time(1), **restart}] if self.restarts else [],
            "duration": self.days * self.day,
            "seed": self.seed,
            "roster": self.roster,
            "events": [self.boiler, *self.events],
        }

    @property
    def _gap(self) -> float:
        """Mean seconds between events."""
        return max(120.0, self.day / 96)

    def _own(self, model: str) -> dict:
        smaller = {"capacity": round(_CAPACITY * max(1 / 6, self.day / DAY))}
        return _MODELS.get(model, {}) | (smaller if self.day < DAY else {})

    def _place(self, rng: np.random.Generator, near=None) -> tuple[float, float]:
        """Outside the store room."""
        while True:
            place = rng.uniform((0, 0), _SIZE) if near is None else rng.normal(near, 0.6)
            if shapely.contains_xy(self._floor, *place):
                x, y = place.round(2).tolist()
                return x, y

    @cached_property
    def _floor(self) -> shapely.Geometry:
        taken = shapely.union_all([shapely.box(*box) for box in (*_WALLS, (0, 7, 2.5, 9))])
        return shapely.box(0, 0, *_SIZE).difference(taken).buffer(-0.1)
