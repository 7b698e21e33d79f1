# Radio, toward the leader: the sender and the robots behind it.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

string via
Standing[] robots
