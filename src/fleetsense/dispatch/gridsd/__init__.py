"""GridSD (Chang 2006, algorithm 3): dispatch by the heads of a grid, with no central planner.

Every cell has an `Office`, which advertises the cell's robots, searches for robots for its events,
and books them. An office runs on its cell's elected `Head` or, where the cell has none, on the
nearest one. Offices write to cells, not to heads, so a head can be replaced unnoticed.
"""
