# Radio: a sensor's schedule in POP.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

geometry_msgs/Point position
float64 wakes_in               # a share of the cycle, so that clocks need not agree
float64 duty
uint32 iteration
uint32 changes
bool resting
