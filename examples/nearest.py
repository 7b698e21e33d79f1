"""A dispatch algorithm: each event, oldest first, goes to the nearest robot that has none.

Try it with: fleetsense sim examples/own_algorithms.yaml --out results/own
"""

from fleetsense.plugins import Round, Routes


def nearest_robot(problem: Round) -> Routes:
    routes: Routes = [[] for _ in problem.robot_xy]
    for event in range(len(problem.event_xy)):
        offers = [
            # When every robot has an event, the one that gets there soonest takes another.
            (bool(route), problem.cost(robot, [*route, event]), robot)
            for robot, route in enumerate(routes)
            if problem.affords(robot, [*route, event])
        ]
        if offers:
            *_, robot = min(offers)
            routes[robot].append(event)
    return routes
