from harness import main

from fleet.campaign import faults
from fleet.size import ros_size, sim_size

main("fleet", [faults, sim_size, ros_size])
