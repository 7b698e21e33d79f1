from harness import main

from pose.experiments import moved, tracking

main("pose", [tracking, moved])
