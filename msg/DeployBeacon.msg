# Radio: the place that a robot covers.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

geometry_msgs/Point post
float64 heading                # of a directional sensor
float64[2] axis                # SRMC's gossip: the mean so far of the doubled headings, as a vector
uint32 degree                  # and how many neighbours the sender hears
