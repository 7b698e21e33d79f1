# One robot, as its group's leader is to see it.
string robot
int64 sequence
geometry_msgs/Point position  # its post, once it has got there
int64 plan_number
bool deployed                 # it has had a final plan
bool at_rest                  # it is not driving to its post
bool on_errand                # it is serving an event
bool away                     # for so long that others are to take its ground
