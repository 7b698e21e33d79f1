# Radio, relayed from the dispatcher: a Detection is in the journal.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot                   # the sensor
int64 sequence                 # the same in every relayed copy

string event_id
