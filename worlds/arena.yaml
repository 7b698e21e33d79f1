# An open arena of 8 m by 6 m, with two pillars.
image: arena.png
mode: trinary
resolution: 0.05
origin: [-0.05, -0.05, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
