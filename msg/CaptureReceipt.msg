# Radio, relayed from the collector: the parts of a capture that it wants next.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot
int64 sequence                 # the same in every relayed copy

int64 number
uint32[] missing               # empty once the capture is stored
