# A warehouse of 16 m by 10 m: a loading bay, and eight racks with aisles of 1.4 m.
image: warehouse.png
mode: trinary
resolution: 0.05
origin: [-0.05, -0.05, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
