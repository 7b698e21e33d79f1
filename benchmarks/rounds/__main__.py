from harness import main

from rounds.patrols import setbacks, waits
from rounds.surveys import gas

main("rounds", [waits, setbacks, gas])
