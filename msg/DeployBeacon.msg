# Radio: the place that a robot covers.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

geometry_msgs/Point post
