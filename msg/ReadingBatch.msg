# Radio, relayed to the mapper: a host's oldest waiting readings. Sent until a ReadingAck comes.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot                   # the robot or static sensor that measured
int64 sequence                 # the same in every relayed copy

int64 session                  # names one run of the host's logger
int64[] numbers                # one for each reading; they rise through a session
Reading[] readings
