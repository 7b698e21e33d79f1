# A place where a quantity is past its limit. Published again when its peak changes, and when it ends.
string event_id                   # the event that sends a robot there
builtin_interfaces/Time time      # when it was first measured
string quantity
string unit
float64 value                     # the furthest past the limit so far
float64 limit
geometry_msgs/Point position      # of that value, in the map frame
string robot                      # the robot or static sensor that measured it
bool active
builtin_interfaces/Time ended_at  # zero while active
string[] captures                 # what the robot is to bring back
