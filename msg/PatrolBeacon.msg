# Radio: what the sender knows of the patrol.
string sender                  # who transmitted it
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

Patroller[] robots
float64[] visited              # for each point, the ROS time of its last visit; 0 for none
