# Radio: an Uplink has arrived.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

string via
int64 number
