from harness import main

from monitor.experiments import EXPERIMENTS

main("monitor", EXPERIMENTS)
