# What the rest of a fleet must know of one robot. Metres, seconds and joules.
string model
float64 radius
float64 clearance         # Of its centre from walls, on the paths that it plans.
float64 reach             # How near it must come to an event by a wall.
float64 robot_clearance   # Between its body and another robot's.
float64 speed
float64 travel_cost       # For a metre, with what it draws in the time that this takes.
float64 idle_watts
float64 full_energy
float64 recharged_energy  # What it has for events when it leaves a dock.
string[] sensors          # What it carries that an event can ask for.
