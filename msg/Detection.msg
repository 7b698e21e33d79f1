# Radio, relayed to the dispatcher: a static sensor's report. Sent until a Receipt comes.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot                   # the sensor
int64 sequence                 # the same in every relayed copy

geometry_msgs/Point position   # of the sensor
EventStatus event
