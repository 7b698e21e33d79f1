from harness import main

from dispatch.experiments import EXPERIMENTS

main("dispatch", EXPERIMENTS)
