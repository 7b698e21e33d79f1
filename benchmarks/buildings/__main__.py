"""make benchmark-buildings"""

from harness import main

from buildings.doors import opening, people, second_robot

if __name__ == "__main__":
    main("buildings", [opening, second_robot, people])
