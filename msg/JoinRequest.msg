# Radio, relayed to the base: a robot that is not on the roster says where and what it is.

string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot                   # the one that asks
int64 sequence                 # the same in every relayed copy

geometry_msgs/Point position
RobotProfile profile
