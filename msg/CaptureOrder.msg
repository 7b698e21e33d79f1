# Radio, relayed from the collector: the answer to a CaptureQuery.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot
int64 sequence                 # the same in every relayed copy

string event_id
string[] names
