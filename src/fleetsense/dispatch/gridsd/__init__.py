"""GridSD (Chang 2006, algorithm 3): dispatch by the heads of a grid, with no central planner.

Every cell has a `CellAgent`, which advertises the cell's robots, searches for robots for its
events, and books them. An agent runs on its cell's elected `Head` or, where the cell has none, on
the nearest one. Agents address cells, not heads, so a head can be replaced unnoticed.
"""
