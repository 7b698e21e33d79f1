from harness import main

from files.buildings import buildings
from files.sizes import limits, scaling

main("files", [buildings, scaling, limits])
