# Radio, relayed from the mapper: a session's readings up to this number are on its disk.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot                   # the robot or static sensor that measured
int64 sequence                 # the same in every relayed copy

int64 session
int64 number
