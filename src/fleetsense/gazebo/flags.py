"""Shows pending events in a running Gazebo, through its `gz service` command."""

import json
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from fleetsense.dispatch.messages import EventStatus, Status
from fleetsense.gazebo.install import Gazebo
from fleetsense.gazebo.markers import event_flag
from fleetsense.gazebo.sdf import document

_TIMEOUT_MS = 10_000
_MOST_FLAGS = 50


class EventFlags:
    """Adds a flag to the world for each pending event, and removes it at the end."""

    def __init__(self, gazebo: Gazebo, world: str, warn: Callable[[str], object]) -> None:
        self._gazebo, self._world, self._warn = gazebo, world, warn
        self._shown: dict[str, str] = {}
        self._numbers = count(1)
        # A call takes a good part of a second, and the calls must stay in order.
        self._caller = ThreadPoolExecutor(max_workers=1)

    def show(self, event: EventStatus) -> None:
        if event.status is not Status.PENDING:
            if name := self._shown.pop(event.id, ""):
                self._caller.submit(self._call, "remove", "Entity", f'name: "{name}" type: MODEL')
        elif event.id not in self._shown and len(self._shown) < _MOST_FLAGS:
            name = self._shown[event.id] = f"event-{next(self._numbers)}"
            model = json.dumps(document(event_flag(name, event.position)))
            self._caller.submit(self._call, "create", "EntityFactory", f"sdf: {model}")

    def close(self) -> None:
        self._caller.shutdown(wait=False, cancel_futures=True)

    def _call(self, service: str, kind: str, request: str) -> None:
        command = [
            *(str(self._gazebo.program), "service", "-s", f"/world/{self._world}/{service}"),
            *("--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean"),
            *("--timeout", str(_TIMEOUT_MS), "--req", request),
        ]
        done = subprocess.run(command, env=self._gazebo.environment(), capture_output=True)
        if b"true" not in done.stdout:
            self._warn(f"Gazebo did not {service} an event's flag")
