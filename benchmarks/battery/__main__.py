from harness import main

from battery.rates import rates

main("battery", [rates])
