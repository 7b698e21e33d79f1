# A value of a quantity, as its sensor gave it.
builtin_interfaces/Time time
string robot                  # or the static sensor
string quantity
geometry_msgs/Point position  # in the map frame: where the robot believed it was at that time
float64 value
