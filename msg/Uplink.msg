# Radio: pollers' reports on one hop to the sink. Sent until acknowledged.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

string via
int64 number
PollerReport[] reports
float64[] delays               # seconds that each has been on its way
