from harness import main

from missions.experiments import EXPERIMENTS

main("missions", EXPERIMENTS)
