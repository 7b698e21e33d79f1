# Radio: who has heard these nodes since? The sink's is flooded.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

string asker
int64 number
Sighting[] suspects
