from harness import main

from deploy.experiments import EXPERIMENTS

main("deploy", EXPERIMENTS)
