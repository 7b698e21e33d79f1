from harness import main

from burgers.alarms import alarms
from burgers.driving import events, spreading

main("burgers", [events, spreading, alarms])
