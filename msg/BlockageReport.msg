# Radio: all that the sender has seen or heard of shut passages.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

Blockage[] blockages
