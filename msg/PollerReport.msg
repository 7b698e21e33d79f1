# Radio, relayed to the base: the nodes that one poller has heard.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot                   # the poller
int64 sequence                 # the same in every relayed copy

Sighting[] sightings
