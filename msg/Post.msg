# The place where a robot is to stand while it has no event.
int64 number
geometry_msgs/Point position
