"""The tables of readings and of alerts."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from fleetsense.core.protocol import Message
from fleetsense.measurements.messages import Alert, Reading, Readings
from fleetsense.record.checkpoint import Checkpoint
from fleetsense.record.folder import ALERTS, READINGS, as_text, csv_text, from_text, replace_file
from fleetsense.record.history import readable
from fleetsense.record.tables import Row, Table, rows_in

HEADER = "time,robot,quantity,x,y,value\n"
_ALERTS_HEADER = "event,time,quantity,value,unit,limit,x,y,robot,ended_at\n"


def rows_of(readings: Iterable[Reading]) -> str:
    """The value keeps every digit that the sensor gave."""
    return csv_text(
        [
            f"{each.time:.3f}",
            *map(as_text, (each.robot, each.quantity)),
            *(f"{part:.4f}" for part in each.position),
            repr(each.value),
        ]
        for each in readings
    )


class MeasurementTables:
    """Writes `readings.csv` and `alerts.csv` as a mission goes."""

    listens = (Readings, Alert)

    def __init__(self, folder: Path, resumes: bool = False) -> None:
        self._folder = folder
        self.readings = Table(folder / READINGS, HEADER.rstrip(), resumes)
        earlier = alerts_in(rows_in(folder / ALERTS)) if resumes else ()
        self.alerts = {alert.event_id: alert for alert in earlier}
        self.count = sum(1 for _ in rows_in(folder / READINGS)) if resumes else 0
        """Of the readings since the last rotation."""
        self._save_alerts()

    def record(self, message: Message, settled_until: float = -math.inf) -> None:
        if isinstance(message, Readings):
            self.count += len(message.readings)
            self.readings.file.write(rows_of(message.readings))
            self.readings.file.flush()
        # A restarted mapper repeats alerts, also those that have been rotated.
        elif isinstance(message, Alert) and (
            message.event_id in self.alerts or message.time >= settled_until
        ):
            self.alerts[message.event_id] = message
            self._save_alerts()

    def settle(self, until: float, checkpoint: Checkpoint) -> tuple[str, str]:
        """For a rotation. Returns the table of the alerts that go, and of those that stay."""
        over = [a for a in self.alerts.values() if not a.active and a.ended_at < until]
        for alert in over:
            del self.alerts[alert.event_id]
        checkpoint.alerts += len(over)
        checkpoint.readings, self.count = checkpoint.readings + self.count, 0
        return _alerts_text(over), _alerts_text(self.alerts.values())

    def _save_alerts(self) -> None:
        replace_file(self._folder / ALERTS, _alerts_text(self.alerts.values()))


def alerts_in(rows: Iterable[Row]) -> Iterator[Alert]:
    return readable(_alert_in, rows)


def _alert_in(row: Row) -> Alert:
    return Alert(
        event_id=from_text(row["event"]),
        time=float(row["time"]),
        quantity=from_text(row["quantity"]),
        unit=from_text(row["unit"]),
        value=float(row["value"]),
        limit=float(row["limit"]),
        position=(float(row["x"]), float(row["y"])),
        robot=from_text(row["robot"]),
        active=not row["ended_at"],
        ended_at=float(row["ended_at"] or 0),
    )


def _alerts_text(alerts: Iterable[Alert]) -> str:
    return _ALERTS_HEADER + csv_text(map(_alert_row, alerts))


def _alert_row(alert: Alert) -> list[str]:
    return [
        as_text(alert.event_id),
        f"{alert.time:.1f}",
        as_text(alert.quantity),
        f"{alert.value:.6g}",
        as_text(alert.unit),
        f"{alert.limit:g}",
        *(f"{part:.4f}" for part in alert.position),
        as_text(alert.robot),
        "" if alert.active else f"{alert.ended_at:.1f}",
    ]
