# Radio: a robot's place in the queue for a dock.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

int32 dock                     # its index in the scenario; -1 once the robot has left
float64 share                  # of a full battery
bool has_turn
bool charging
bool must                      # it queues if the dock is taken
float64 seconds                # that it would take to fill up
