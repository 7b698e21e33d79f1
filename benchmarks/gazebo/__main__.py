import sys
from pathlib import Path

from harness import main

sys.path.append(str(Path(__file__).parents[2] / "test"))

from running_fleet import on_loopback

from gazebo.against_sim import against_sim
from gazebo.with_nav2 import door, nav2_missions, nav2_with_four, roll

with on_loopback(Path("results", "ros-home").absolute()):
    main("gazebo", [against_sim, nav2_missions, nav2_with_four, roll, door])
