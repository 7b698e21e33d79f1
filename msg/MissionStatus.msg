# The static sensors' plan, whenever it changes.
builtin_interfaces/Time time
string cause
Mission[] missions
float64 coverage_before
float64 coverage               # the share of the field that is covered, on average over a cycle
string[] awake                 # the sensors chosen for points
geometry_msgs/Point[] unmet    # points that the sensors cannot satisfy; robots watch them
string[] short_lived           # sensors that will not last the lifetime
