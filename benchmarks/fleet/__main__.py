from harness import main

from fleet.campaign import faults, mixed_faults, rough_faults, stops
from fleet.history import history
from fleet.size import ros_size, ros_size_in_range, sim_size

main(
    "fleet",
    [faults, rough_faults, mixed_faults, stops, sim_size, ros_size, ros_size_in_range, history],
)
