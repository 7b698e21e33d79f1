from harness import main

from files.buildings import buildings, ways
from files.sizes import limits, scaling

main("files", [buildings, ways, scaling, limits])
