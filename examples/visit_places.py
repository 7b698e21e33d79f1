"""A client: sends robots to several places at once, and reports on each.

While a fleet runs: python examples/visit_places.py 2,3 9,1
"""

import sys

from fleetsense.client import FleetClient, RefusedError, Status


def main(places: list[str]) -> int:
    served, event_ids = 0, {}
    with FleetClient() as fleet:
        for place in places:
            x, y = map(float, place.split(","))
            try:
                event_ids[place] = fleet.raise_event(x, y, stay=2)
            except RefusedError as refusal:
                print(f"{place}: refused, {refusal.reason}")
        for place, event_id in event_ids.items():
            event = fleet.wait(event_id)
            served += event.status is Status.SERVED
            print(f"{place}: {event.status.value}, {event.reason or event.robot}")
    return 0 if served == len(places) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
