"""The incidents that are open, and the notices that the webhook has yet to take."""

from collections.abc import Callable, Iterable, Mapping

from fleetsense.monitor.watchdog.messages import Incident, Kind, Notice, in_words

MOST_UNSENT = 1000
_ENDINGS = {
    Kind.FAILED: "is back",
    Kind.LOST: "knows its pose again",
    Kind.STRANDED: "is no longer stranded",
    Kind.OUT_OF_BATTERY: "has charge again",
    Kind.TROUBLE: "is in order again",
    Kind.STRANGER: "has been admitted",
    Kind.SILENT: "is back",
    Kind.DISK_FULL: "has room again",
}


class Ledger:
    """Tells of an incident once as it begins and once as it ends, also across a restart."""

    def __init__(
        self,
        incidents: Iterable[Incident] = (),
        unsent: Iterable[Notice] = (),
        save: Callable[["Ledger"], None] = lambda ledger: None,
    ) -> None:
        self._open: dict[str, dict[Kind, Incident]] = {}
        for incident in incidents:
            self._open.setdefault(incident.node, {})[incident.kind] = incident
        self.unsent = list(unsent)
        """The oldest first."""
        self._save, self._has_changed = save, False

    @property
    def incidents(self) -> tuple[Incident, ...]:
        return tuple(each for kinds in self._open.values() for each in kinds.values())

    def of(self, node: str) -> Mapping[Kind, Incident]:
        return self._open.get(node, {})

    def begin(self, node: str, kind: Kind, details: str, now: float) -> list[Notice]:
        if kind in self.of(node):
            return []
        incident = Incident(node, kind, now, f"{in_words(node)} {details}")
        self._open.setdefault(node, {})[kind] = incident
        return [self._note(Notice(incident, now, False, incident.text))]

    def end(self, incident: Incident, now: float, words: str = "") -> Notice:
        del self._open[incident.node][incident.kind]
        if not self._open[incident.node]:
            del self._open[incident.node]
        text = f"{in_words(incident.node)} {words or _ENDINGS[incident.kind]}"
        return self._note(Notice(incident, now, True, text))

    def settle(self, notice: Notice) -> None:
        """The webhook has taken it, or never will."""
        if notice in self.unsent:
            self.unsent.remove(notice)
            self._has_changed = True

    def commit(self) -> None:
        """Saves what has changed, in one write however many robots have failed together."""
        if self._has_changed:
            self._has_changed = False
            self._save(self)

    def _note(self, notice: Notice) -> Notice:
        self.unsent.append(notice)
        del self.unsent[:-MOST_UNSENT]
        self._has_changed = True
        return notice
