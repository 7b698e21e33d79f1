"""The commands and their arguments."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

from fleetsense.cli import (
    captures,
    closures,
    commands,
    doctor,
    hosts,
    looking_back,
    maps,
    operator,
    pose,
    readings,
    report,
    roster,
)
from fleetsense.core.protocol import MOST_SECONDS
from fleetsense.core.yaml_file import MOST_METRES, parse_number
from fleetsense.dispatch.messages import MOST_PRIORITY
from fleetsense.runner.isolation import FAST_DDS, MIDDLEWARES, MOST_DOMAIN
from fleetsense.view.address import DEFAULT_ADDRESS, OFF

_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
        prog="fleetsense", description="Turns a fleet of TurtleBots into a mobile sensor network."
    )
    subparsers = root.add_subparsers(required=True, metavar="COMMAND")

    def add(command: Callable[..., int]) -> argparse.ArgumentParser:
        subparser = subparsers.add_parser(
            command.__name__, help=command.__doc__, description=command.__doc__
        )
        subparser.set_defaults(command=command)
        return subparser

    run, sim = add(commands.run), add(commands.sim)
    check, event = add(commands.check), add(operator.event)
    replay, sweep = add(looking_back.replay), add(looking_back.sweep)
    hosts.add_commands(add)
    _add_replay_arguments(replay)
    _add_sweep_arguments(sweep)
    _add_map_arguments(add(maps.map))
    report.add_arguments(add(report.report))
    for subparser in (run, sim, check, sweep):
        subparser.add_argument("path", metavar="SCENARIO", type=Path, help="a YAML file")
    world = add(commands.world)
    world.add_argument("path", metavar="SCENARIO", type=Path, help="a scenario or a Nav2 map")
    world.add_argument(
        "--upstream",
        metavar="MODELS",
        type=Path,
        help="take the robots from this models folder of turtlebot3_gazebo",
    )
    for subparser in (run, sim, replay, sweep, world):
        subparser.add_argument(
            "--out", metavar="DIR", type=Path, required=True, help="the folder for the results"
        )
    run.add_argument(
        "--speed",
        metavar="FACTOR",
        type=_number(0.01, 1000),
        default=1.0,
        help="simulated seconds for each real second, if the computer keeps up (default: 1)",
    )
    run.add_argument(
        "--world",
        choices=(commands.BUILT_IN, commands.GAZEBO),
        default=commands.BUILT_IN,
        help=f"what simulates the robots (default: {commands.BUILT_IN})",
    )
    run.add_argument(
        "--rmw",
        choices=tuple(MIDDLEWARES),
        default=FAST_DDS,
        help=f"the middleware, of those that can be kept on loopback (default: {FAST_DDS})",
    )
    domain = _whole(0, MOST_DOMAIN)
    for subparser in (run, replay):
        subparser.add_argument(
            "--domain", type=domain, help="the ROS domain (default: an unused one)"
        )
        subparser.add_argument(
            "--dashboard",
            metavar="HOST:PORT",
            default=DEFAULT_ADDRESS,
            help=f"where the dashboard listens, or {OFF} (default: {DEFAULT_ADDRESS})",
        )

    for axis in "xy":
        event.add_argument(
            axis, type=_number(-MOST_METRES, MOST_METRES), help="metres, in the map frame"
        )
    event.add_argument("--id", dest="event_id", metavar="ID", default="", help="the event's name")
    event.add_argument(
        "--stay", type=_number(0, MOST_SECONDS), default=0.0, help="seconds to remain there"
    )
    event.add_argument(
        "--priority",
        type=_whole(-MOST_PRIORITY, MOST_PRIORITY),
        default=0,
        help="a higher one goes first (default: 0)",
    )
    event.add_argument(
        "--deadline",
        type=_number(0, MOST_SECONDS),
        default=0.0,
        help="seconds within which a robot must be there (default: none)",
    )
    event.add_argument(
        "--capture",
        metavar="NAME",
        action="append",
        default=[],
        help="bring back this one of the scenario's captures; may be repeated",
    )
    event.add_argument(
        "--needs",
        metavar="SENSOR",
        action="append",
        default=[],
        help="send only a robot that carries this; may be repeated",
    )
    event.add_argument(
        "--wait", action="store_true", help="wait for its end, and fail unless it is served"
    )
    export = add(readings.readings)
    export.add_argument("--out", metavar="FILE.csv", type=Path, required=True, help="the table")
    export.add_argument("--quantity", metavar="NAME", default="", help="only this one")
    export.add_argument(
        "--store", metavar="FILE", type=Path, help="read this file, which no mapper is using"
    )
    for subparser in (run, sim, replay, export):
        subparser.add_argument(
            "--overwrite", action="store_true", help="even delete a real fleet's records there"
        )
    checkup = _add_doctor_arguments(add(doctor.doctor))
    cancel = add(operator.cancel)
    cancel.add_argument("event_id", metavar="ID", help="the event's name")
    mission = _add_mission_arguments(add(operator.mission))
    for subparser in (
        event,
        cancel,
        checkup,
        export,
        captures.add_arguments(add(captures.captures)),
        mission,
        pose.add_arguments(
            add(pose.pose), _number(-MOST_METRES, MOST_METRES), _number(-math.tau, math.tau)
        ),
        *closures.add_commands(add, _number(-MOST_METRES, MOST_METRES)),
        *roster.add_commands(add),
        *map(add, (operator.status, operator.stop, operator.resume)),
    ):
        subparser.add_argument(
            "--domain",
            type=domain,
            help="the ROS domain (default: ROS_DOMAIN_ID, or the only run's)",
        )
        subparser.add_argument(
            "--timeout", type=_number(0, 3600), default=20.0, help="seconds to wait (default: 20)"
        )
    return root


def _add_doctor_arguments(command: argparse.ArgumentParser) -> argparse.ArgumentParser:
    add = command.add_argument
    add("path", metavar="SCENARIO", type=Path, nargs="?", help="(default: the running fleet's)")
    add("--robot", dest="robots", metavar="NAME", action="append", default=[], help="only this one")
    add("--nav2", action="store_true", help="also require what nav2:=true needs")
    return command


def _add_mission_arguments(mission: argparse.ArgumentParser) -> argparse.ArgumentParser:
    mission.add_argument("mission_id", metavar="ID", help="a name in use changes that mission")
    mission.add_argument(
        "--lifetime",
        metavar="TIME",
        type=_duration,
        default=0.0,
        help="how long from their start the sensors must last: seconds, or such as 90m or 10h",
    )
    mission.add_argument(
        "--point",
        dest="points",
        metavar=("X", "Y"),
        nargs=2,
        type=_number(-MOST_METRES, MOST_METRES),
        action="append",
        default=[],
        help="a place to watch; may be repeated",
    )
    mission.add_argument(
        "--probability", type=_number(0, 1), default=0.9, help="of detection there (default: 0.9)"
    )
    mission.add_argument("--end", action="store_true", help="end the mission")
    return mission


def _add_replay_arguments(replay: argparse.ArgumentParser) -> None:
    replay.add_argument("path", metavar="BAG", type=Path, help="a rosbag2's folder")
    replay.add_argument("--scenario", metavar="FILE", type=Path, help="for a bag that holds none")
    replay.add_argument(
        "--what-if",
        dest="changes",
        metavar="KEY=VALUE",
        type=_assignment,
        action="append",
        default=[],
        help="simulate the same events with this change, such as robots.count=3; may be repeated",
    )
    replay.add_argument(
        "--allow-code",
        action="store_true",
        help="let --what-if run the algorithms that the bag names or holds; only if you trust it",
    )
    replay.add_argument("--publish", action="store_true", help="also publish the bag on ROS")
    replay.add_argument(
        "--rate", type=_number(0.01, 1000), default=1.0, help="times real time (default: 1)"
    )


def _add_sweep_arguments(sweep: argparse.ArgumentParser) -> None:
    sweep.add_argument(
        "--vary",
        dest="varied",
        metavar="KEY=A,B",
        type=_assignment,
        action="append",
        default=[],
        help="a key of the scenario and its values, such as radio.loss=0,0.2; may be repeated",
    )
    sweep.add_argument(
        "--seeds", type=_whole(1, 10**6), default=5, help="runs of each (default: 5)"
    )
    sweep.add_argument("--workers", type=_whole(1, 1024), default=0, help="(default: one a core)")
    sweep.add_argument(
        "--dask", dest="cluster", metavar="ADDRESS", default="", help="a Dask scheduler to run on"
    )
    sweep.add_argument(
        "--allow-code",
        action="store_true",
        help="let the cluster's workers import your own algorithms",
    )


def _add_map_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("path", metavar="READINGS", type=Path, help="a table, a rosbag2 or a results folder")
    add("--out", metavar="DIR", type=Path, required=True, help="the folder for the maps")
    add("--map", dest="floor_file", metavar="FILE", type=Path, help="a Nav2 map or a scenario")
    for flag, dest, meaning in (
        ("--quantity", "quantities", "what to map (default: all)"),
        ("--topic", "topics", "a bag's sensor topic (default: all that hold plain numbers)"),
    ):
        add(flag, dest=dest, metavar="NAME", action="append", default=[], help=meaning)
    add("--field", default="", help="the number in the topic's messages, such as data[0]")
    add("--poses", metavar="TOPIC", default="", help="(default: tf, amcl_pose or odometry)")
    add("--sheet", default="", help="of a workbook")
    add("--unit", default="", help="for the legend")
    add("--walls", choices=maps.WALLS, default="auto", help="whether they stop the quantity")
    for flag, meaning in (
        ("--lag", "the sensor's time constant, to be undone"),
        ("--half-life", "in which a reading's weight halves (default: never)"),
    ):
        add(flag, metavar="TIME", type=_duration, default=0.0, help=meaning)
    add("--resolution", metavar="METRES", type=_number(0.001, 1e4), help="of the export")


def _assignment(text: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise argparse.ArgumentTypeError(f"'{text}' is not KEY=VALUE")
    return key.lower(), value


def _duration(text: str) -> float:
    unit = _SECONDS_IN.get(text[-1:].lower())
    return (unit or 1) * _number(0, MOST_SECONDS / (unit or 1))(text[:-1] if unit else text)


def _number(least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        value = parse_number(text)
        if value is None or not least <= value <= most:
            raise argparse.ArgumentTypeError(f"'{text}' is not a number from {least:g} to {most:g}")
        return value

    return parse


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        value = parse_number(text)
        if value is None or not value.is_integer() or not least <= value <= most:
            raise argparse.ArgumentTypeError(
                f"'{text}' is not a whole number from {least} to {most}"
            )
        return int(value)

    return parse
