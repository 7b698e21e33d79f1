# Radio: a sign of life, addressed to each of its pollers in turn.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

int64 sequence
string poller                  # empty while the sender has heard nobody
uint8 hops                     # from the sender to the base
geometry_msgs/Point position
float64 energy                 # joules
