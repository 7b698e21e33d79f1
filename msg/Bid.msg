# Radio: a sensor's offer in local greedy.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

int64 plan
uint32[] points
float64[] values
float64 ratio                  # its cost over what it still gives
bool out                       # it gives nothing more
bool elected
