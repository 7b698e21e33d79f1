"""A mission's figures in words, for the terminal and the report."""

from collections.abc import Sequence
from typing import Any

from fleetsense.core.health import Condition, FleetHealth
from fleetsense.dispatch.messages import Status
from fleetsense.missions.messages import MissionStatus
from fleetsense.scenario.records import DAY
from fleetsense.view.patrol import patrol_headline

_GAPS_NAMED = 3


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def headlines(summary: dict[str, Any]) -> dict[str, str]:
    events = summary["events"]
    others = [
        f"{events[s.value]} {s.value}" for s in Status if events[s.value] and s is not Status.SERVED
    ]
    ending = (
        "" if summary["complete"] or summary.get("endless") or "from" in summary else ", cut short"
    )
    length = _length(summary["time"] - summary.get("from", 0))
    lines = {
        "Mission": f"{length} with {counted(len(summary['robots']), 'robot')}{ending}",
        "Events": ", ".join([f"{events['served']} of {events['total']} served", *others]),
    }
    if events["served"]:
        mean, longest = summary["mean_response"], summary["longest_response"]
        lines["Response"] = f"{mean:.1f} s on average, {longest:.1f} s at most"
    if "patrol" in summary:
        lines["Patrol"] = patrol_headline(summary["patrol"])
    lines["Driven"] = f"{summary['distance']:.1f} m"
    if summary.get("odometry_only"):
        return {"Odometry": lines["Mission"], "Driven": lines["Driven"]}
    lines["Contacts"] = (
        "not counted for a stretch" if summary["contacts"] is None else str(summary["contacts"])
    )
    if summary["least_separation"] is not None:
        lines["Contacts"] += f"; robots' centres stayed {summary['least_separation']:.2f} m apart"
    failures = [_describe_kill(kill) for kill in summary["kills"]]
    if summary["other_failures"]:
        failures.append(f"{summary['other_failures']} reported that the scenario did not cause")
    lines["Failures"] = "; ".join(failures) or "none"
    return lines | _about_the_records(summary)


def _about_the_records(summary: dict[str, Any]) -> dict[str, str]:
    lines = {}
    if "from" in summary:
        ends = summary.get("dates") or [_clock(summary[key]) for key in ("from", "time")]
        lines["Stretch"] = "from {} to {}".format(*ends)
    if gaps := summary.get("gaps"):
        named = [f"{_clock(start)} to {_clock(end)}" for start, end in gaps[-_GAPS_NAMED:]]
        total = _length(round(sum(end - start for start, end in gaps), 1))
        lines["Gaps"] = f"{total} not recorded, in {counted(len(gaps), 'gap')}: " + ", ".join(
            ["..."] * (len(gaps) > _GAPS_NAMED) + named
        )
    if removed := summary.get("removed"):
        kinds = ", ".join(f"{kind} up to {_clock(until)}" for kind, until in removed.items())
        lines["Removed"] = f"for the disk budget: {kinds}"
    return lines


def _length(seconds: float) -> str:
    return f"{seconds:g} s" if seconds <= DAY else f"{seconds / DAY:.1f} days"


def _clock(seconds: float) -> str:
    days, rest = divmod(int(seconds), int(DAY))
    return f"{days}d " * bool(days) + f"{rest // 3600}:{rest // 60 % 60:02d}:{rest % 60:02d}"


def mission_outcome(status: MissionStatus) -> str:
    parts = [
        f"{status.cause}: coverage goes from {status.coverage_before:.1%} to {status.coverage:.1%}"
    ]
    if status.awake:
        parts.append(f"always awake: {', '.join(status.awake)}")
    if status.unmet:
        places = ", ".join(f"({x:g}, {y:g})" for x, y in status.unmet)
        parts.append(f"the sensors cannot satisfy {places}, so a robot is asked for")
    if status.short_lived:
        parts.append(f"will not last the lifetime: {', '.join(status.short_lived)}")
    return "; ".join(parts)


def health_table(health: FleetHealth) -> str:
    rows = [["Node", "Health", "Silent (s)", "Energy (J)", "Position (m)", "Poller"]]
    for node in health.nodes:
        words = ", ".join(filter(None, [node.condition.value, node.trouble]))
        figures = [
            f"{node.silence:.1f}",
            f"{node.energy:.0f}",
            "{:.1f}, {:.1f}".format(*node.position),
        ]
        seen = node.condition is not Condition.NEVER_SEEN
        rows.append([node.node, words, *(figures if seen else "---"), node.poller or "-"])
    return as_table(rows)


def as_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _describe_kill(kill: dict[str, Any]) -> str:
    delay = kill["reported_after"]
    report = "not reported" if delay is None else f"reported {delay:.1f} s later"
    return f"{kill['robot']} killed at {kill['at']:g} s, {report}"
