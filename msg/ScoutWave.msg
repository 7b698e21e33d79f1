# Radio, flooded once a round: a group's leader and its plan.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

string leader
int64 sequence
uint32 hops
FleetPlan plan
