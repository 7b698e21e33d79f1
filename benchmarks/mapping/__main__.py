from harness import main

from mapping.accuracy import gas, radio
from mapping.cost import million, update

main("mapping", [radio, gas, update, million])
