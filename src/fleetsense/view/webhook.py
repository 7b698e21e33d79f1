"""Posts to users' webhooks. No text from here holds an address, which is often a secret."""

import json
import threading
import time
import urllib.error
import urllib.request
from base64 import b64encode
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPException
from queue import SimpleQueue
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from fleetsense.measurements.messages import Alert

VERSION = 1
_WORTH_REPEATING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)

# Real seconds.
_TIMEOUT = 5.0
_LONGEST_PAUSE = 60.0
_GIVE_UP_AFTER = 24 * 3600.0


class Outcome(NamedTuple):
    """What came of one try."""

    event_id: str
    problem: str
    """Empty if the alert was taken."""
    is_final: bool


@dataclass(eq=False)
class _Call:
    """A post that its webhook has not yet taken."""

    event_id: str
    request: urllib.request.Request
    due: float
    give_up_at: float
    pause: float


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Following one would drop the body, or take it to a host that the user did not name."""

    def redirect_request(self, *arguments: Any, **options: Any) -> None:
        return None


class Webhooks:
    """A thread makes the calls, so a slow or absent server holds nothing up."""

    def __init__(self, is_simulated: bool, first_pause: float = 1.0) -> None:
        self._is_simulated, self._first_pause = is_simulated, first_pause
        self._calls: list[_Call] = []
        self._outcomes: SimpleQueue[Outcome] = SimpleQueue()
        self._changed = threading.Condition()
        self._is_closed = False
        self._thread = threading.Thread(target=self._work, name="webhooks", daemon=True)
        self._thread.start()

    def post(self, address: str, alert: Alert) -> None:
        self.post_text(address, alert.event_id, alert.text, _details(alert))

    def post_text(self, address: str, name: str, text: str, details: dict[str, Any]) -> None:
        """The outcomes will bear the name."""
        text = ("Simulated: " if self._is_simulated else "") + text
        body = {"text": text, **details, "simulated": self._is_simulated}
        now, request = time.monotonic(), _request(address, body)
        with self._changed:
            call = _Call(name, request, now, now + _GIVE_UP_AFTER, self._first_pause)
            self._calls.append(call)
            self._changed.notify()

    def outcomes(self) -> list[Outcome]:
        """Those since the last call."""
        return [self._outcomes.get() for _ in range(self._outcomes.qsize())]

    def close(self) -> None:
        """Gives a call that is under way a second to end."""
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        self._thread.join(1.0)

    def _work(self) -> None:
        opener = urllib.request.build_opener(_NoRedirects)
        while (call := self._next_due()) is not None:
            problem, may_mend = _try(opener, call.request)
            now = time.monotonic()
            is_final = not may_mend or now >= call.give_up_at
            self._outcomes.put(Outcome(call.event_id, problem, is_final))
            if not is_final:
                call.due, call.pause = now + call.pause, min(_LONGEST_PAUSE, 2 * call.pause)
                with self._changed:
                    self._calls.append(call)

    def _next_due(self) -> _Call | None:
        with self._changed:
            while not self._is_closed:
                call = min(self._calls, key=lambda each: each.due, default=None)
                if call is not None and call.due <= time.monotonic():
                    self._calls.remove(call)
                    return call
                self._changed.wait(None if call is None else call.due - time.monotonic())
        return None


def _details(alert: Alert) -> dict[str, Any]:
    return {
        "version": VERSION,
        "event": alert.event_id,
        "time": alert.time,
        "quantity": alert.quantity,
        "value": alert.value,
        "unit": alert.unit,
        "limit": alert.limit,
        "x": alert.position[0],
        "y": alert.position[1],
        "robot": alert.robot,
    }


def _request(address: str, body: dict[str, Any]) -> urllib.request.Request:
    parts, headers = urlsplit(address), {"Content-Type": "application/json"}
    login, _, host = parts.netloc.rpartition("@")
    if login:
        headers["Authorization"] = f"Basic {b64encode(unquote(login).encode()).decode()}"
    url = parts._replace(netloc=host).geturl()
    return urllib.request.Request(url, json.dumps(body).encode(), headers, method="POST")


def _try(
    opener: urllib.request.OpenerDirector, request: urllib.request.Request
) -> tuple[str, bool]:
    """The problem, if any, and whether another try may go better."""
    try:
        opener.open(request, timeout=_TIMEOUT).close()
    except urllib.error.HTTPError as error:
        error.close()
        may_mend = error.code >= HTTPStatus.INTERNAL_SERVER_ERROR or error.code in _WORTH_REPEATING
        return f"it answered with status {error.code}", may_mend
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        return f"it cannot be reached ({type(cause).__name__})", True
    return "", False
