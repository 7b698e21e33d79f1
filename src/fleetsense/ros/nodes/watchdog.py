"""The watchdog, with its file, its look at the disk, and its calls to the webhook."""

import faulthandler
import time
from pathlib import Path

from fleetsense.core.health import Alarm
from fleetsense.core.protocol import BASE, Message
from fleetsense.monitor.watchdog.ledger import Ledger
from fleetsense.monitor.watchdog.messages import PULSE_PERIOD, DiskUse, Notice, Restart
from fleetsense.monitor.watchdog.protocol import Watchdog
from fleetsense.monitor.watchdog.settings import WATCHDOG
from fleetsense.record.disk_use import folder_size, least_room
from fleetsense.record.incident_file import IncidentFile
from fleetsense.ros.hosted_node import HostedNode
from fleetsense.runner.siblings import kill_sibling
from fleetsense.view.pager import Pager

# Real seconds.
_WEBHOOK_PERIOD = 0.25
_DISK_PERIOD = 5.0
_FOLDER_PERIOD = 60.0


class WatchdogNode(HostedNode):
    """The `watchdog` node."""

    # Pulses come in real time, however fast a simulated clock runs.
    least_real_period = 0.99 * PULSE_PERIOD

    def __init__(self) -> None:
        super().__init__(WATCHDOG)
        warn = self.get_logger().warning
        usual = self.state_file(f"{self.context.get_domain_id()}-incidents.json")
        description = "The file that keeps the incidents across a restart; empty for none."
        path = self.parameter("incidents", str(usual), description)
        out = self.parameter("out", "", "The folder of the results, whose disk is watched too.")
        description = "Whether frozen processes are killed, as something will start them again."
        self._may_kill = self.parameter("supervised", False, description)
        self._folder = Path(out).expanduser() if out else None
        self._written = [Path(each).expanduser() for each in (path, out) if each]
        self._file = IncidentFile(Path(path).expanduser(), warn) if path else None
        ledger = self._file.read() if self._file else Ledger()
        self._is_simulated = bool(self.get_parameter("use_sim_time").value)
        self._pager = Pager(ledger, self.scenario, self._is_simulated, warn)
        self._watchdog: Watchdog = self.build(ledger=ledger)
        self.drive(self._watchdog, BASE)
        self._records, self._records_due = 0, 0.0
        self.every_real(_WEBHOOK_PERIOD, self._pager.update)
        self.every_real(_DISK_PERIOD, self._look_after_the_base)
        self._look_after_the_base()

    def send(self, message: Message) -> None:
        log = self.get_logger()
        if isinstance(message, Restart):
            if self._may_kill and kill_sibling(message.pulse):
                log.warning(f"{message.pulse.process} was frozen, and has been killed")
        elif isinstance(message, Notice):
            log.info(f"Incident{' over' * message.is_over}: {message.text}")
        else:
            super().send(message)
            if isinstance(message, Alarm):
                log.warning(f"{message.node} is {message.condition.value}: {message.reason}")

    def close(self) -> None:
        faulthandler.cancel_dump_traceback_later()
        self._pager.close()

    def _look_after_the_base(self) -> None:
        if self._may_kill and not self._is_simulated and self.scenario.alarms.restart_after:
            # Nobody else would end this process if it hung.
            patience = self.scenario.alarms.restart_after + _DISK_PERIOD
            faulthandler.dump_traceback_later(patience, exit=True)
        if self._folder is not None and time.monotonic() >= self._records_due:
            self._records = folder_size(self._folder)
            self._records_due = time.monotonic() + _FOLDER_PERIOD
        free, size = least_room(self._written)
        if size:
            self.send_all(self._watchdog.measure(DiskUse(free, size, self._records), self.now))
        if self._file is not None and self._file.is_behind:
            self._file.write(self._watchdog.ledger)
