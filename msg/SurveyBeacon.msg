# Radio: what the sender knows of the survey.
string sender                  # who transmitted it
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

Surveyor[] robots
uint8[] measured               # for each cell of the floor, 20 log2(1 + 10 s), s the seconds of readings
