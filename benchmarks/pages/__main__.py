from harness import main

from pages.experiments import EXPERIMENTS

main("pages", EXPERIMENTS)
