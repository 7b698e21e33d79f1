# The place where a robot is to stand while it has no event.
int64 number
geometry_msgs/Point position
float64 heading
bool turn        # whether the robot is to face that way once it is there
