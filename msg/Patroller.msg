# One robot's place in the patrol.
string robot
builtin_interfaces/Time time          # of this report
geometry_msgs/Point position
bool away                             # whether the others are to close up
int32 target                          # the index of the point that it makes for, or -1
builtin_interfaces/Time arrival       # when it expects to be there
float64 pace                          # the time that it takes, over the time at top speed
builtin_interfaces/Duration interval  # that it keeps to the robot ahead
