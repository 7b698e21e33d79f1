"""Draws the diagrams in states.md from the transition tables. `make diagrams` runs it."""

import re
from collections import defaultdict
from pathlib import Path

from fleetsense.deploy.patrol.protocol import PATROL
from fleetsense.dispatch.server.event_life import EVENT
from fleetsense.robot.activity import ACTIVITY
from fleetsense.robot.docking.cycle import DOCKING
from fleetsense.robot.energy.recharge_cycle import RECHARGE
from fleetsense.robot.event_task import TASK
from fleetsense.robot.navigation.nav2_pilot import NAV2_GOAL
from fleetsense.robot.pose.certainty import CERTAINTY
from fleetsense.roster.life import MEMBER

PAGE = Path(__file__).with_name("states.md")
TABLES = {
    "ACTIVITY": ACTIVITY,
    "TASK": TASK,
    "RECHARGE": RECHARGE,
    "DOCKING": DOCKING,
    "NAV2_GOAL": NAV2_GOAL,
    "EVENT": EVENT,
    "CERTAINTY": CERTAINTY,
    "PATROL": PATROL,
    "MEMBER": MEMBER,
}
MOST_ARROWS = 2
"""More arrows than this with one label and one target are drawn as one, from a list of states."""


def diagram(lifecycle):
    """Mermaid's source."""
    sources = defaultdict(list)
    for state, row in lifecycle.transitions.items():
        for trigger, target in row.items():
            sources[trigger, target].append(state)
    # The recharging cycle is a long chain, which would not fit across a page.
    direction = "TD" if lifecycle is RECHARGE else "LR"
    lines = [f"flowchart {direction}", f"start((start)) --> {lifecycle.initial.name}"]
    lines += [f'{state.name}(["{state.value}"])' for state in lifecycle.transitions]
    for (trigger, target), states in sources.items():
        origins = [state.name for state in states if state is not target]
        if len(states) > MOST_ARROWS:
            origins = ["_".join(["from", *origins])]
            lines.append(f'{origins[0]}["{in_words(states, lifecycle)}"]:::several')
        lines += [f'{origin} -->|"{trigger.value}"| {target.name}' for origin in origins]
    return "\n  ".join([*lines, "classDef several fill:none,stroke-dasharray:4"])


def in_words(states, lifecycle):
    others = [state.value for state in lifecycle.transitions if state not in states]
    if len(others) <= 1:
        return " but ".join(["any state", *others])
    return " / ".join(state.value for state in states)


def redrawn(page):
    """Each Mermaid block begins with a comment that names its table."""
    return re.sub(
        r"```mermaid\n%% (\w+)\n.*?```",
        lambda block: f"```mermaid\n%% {block[1]}\n{diagram(TABLES[block[1]])}\n```",
        page,
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    PAGE.write_text(redrawn(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
