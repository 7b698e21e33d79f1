# Radio: the newest demand that the sender knows.
string sender                  # who transmitted it
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

EventDemand demand
