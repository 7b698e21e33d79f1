"""Takes the watchdog's notices to the scenario's webhook."""

from collections.abc import Callable
from typing import Any

from fleetsense.monitor.watchdog.ledger import Ledger
from fleetsense.monitor.watchdog.messages import Notice
from fleetsense.scenario import Scenario
from fleetsense.view.webhook import Webhooks

VERSION = 1


class Pager:
    """Posts one notice at a time, so that an incident's end never overtakes its beginning."""

    def __init__(
        self,
        ledger: Ledger,
        scenario: Scenario,
        is_simulated: bool,
        warn: Callable[[str], object],
        first_pause: float = 1.0,
    ) -> None:
        self._ledger, self._warn = ledger, warn
        self._address, self._fleet = scenario.alarm_webhook, scenario.path.stem
        self._webhooks = Webhooks(is_simulated, first_pause)
        self._posted: Notice | None = None

    def update(self) -> None:
        self._follow()
        if not self._address:
            for notice in list(self._ledger.unsent):
                self._ledger.settle(notice)
        elif self._posted is None and self._ledger.unsent:
            notice = self._posted = self._ledger.unsent[0]
            self._webhooks.post_text(
                self._address, notice.incident.id, notice.text, self._details(notice)
            )
        self._ledger.commit()

    def close(self) -> None:
        self._webhooks.close()
        self._follow()
        self._ledger.commit()

    def _follow(self) -> None:
        for incident, problem, is_final in self._webhooks.outcomes():
            if problem:
                then = "giving up" if is_final else "trying again"
                self._warn(f"The webhook did not take {incident}: {problem}; {then}")
            if is_final and self._posted is not None:
                self._ledger.settle(self._posted)
                self._posted = None

    def _details(self, notice: Notice) -> dict[str, Any]:
        incident = notice.incident
        return {
            "version": VERSION,
            "type": "alarm",
            "incident": incident.id,
            "status": "resolved" if notice.is_over else "firing",
            "kind": incident.kind.value,
            "node": incident.node,
            "fleet": self._fleet,
            "time": notice.time,
            "since": incident.since,
        }
