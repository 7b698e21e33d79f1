# Radio: the sender is the head of its grid cell.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

geometry_msgs/Point position
builtin_interfaces/Time since
