# Radio: what the sender knows of the survey.
string sender                  # who transmitted it
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

Surveyor[] robots

# A byte for each cell of the floor; it holds 20 log2(1 + 10 x).
uint8[] measured               # x is the seconds of readings
uint8[] weights                # x is the mapper's variance over the robots' model of it; may be empty
builtin_interfaces/Time weighed_at
