# Radio: a Letter on one hop from head to head.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

string via                     # who is to take it next
Letter letter
string[] visited
string[] way_back              # out of a dead end
string nearest                 # the head nearest to the cell so far
geometry_msgs/Point nearest_position
bool to_nearest                # every head has been tried, and the letter is for that one
