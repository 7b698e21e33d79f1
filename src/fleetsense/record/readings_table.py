"""The tables of readings and of alerts."""

from collections.abc import Iterable
from pathlib import Path

from fleetsense.core.protocol import Message
from fleetsense.measurements.messages import Alert, Reading, Readings
from fleetsense.record.folder import ALERTS, READINGS, as_text, csv_text, replace_file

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

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._alerts: dict[str, Alert] = {}
        self._count = 0
        self._readings = (folder / READINGS).open("w", encoding="utf-8", newline="")
        self._readings.write(HEADER)
        self._save_alerts()

    def record(self, message: Message) -> None:
        if isinstance(message, Readings):
            self._count += len(message.readings)
            self._readings.write(rows_of(message.readings))
            self._readings.flush()
        elif isinstance(message, Alert):
            self._alerts[message.event_id] = message
            self._save_alerts()

    def close(self) -> dict[str, int]:
        """Returns its figures for the summary."""
        self._readings.close()
        return {"readings": self._count, "alerts": len(self._alerts)}

    def _save_alerts(self) -> None:
        rows = csv_text(map(_alert_row, self._alerts.values()))
        replace_file(self._folder / ALERTS, _ALERTS_HEADER + rows)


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
