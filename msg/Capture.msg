# One thing that an event asked a robot to bring back, published whenever it changes.

string STATE_AWAITED="awaited"
string STATE_TAKEN="taken"
string STATE_FAILED="failed"

string FORMAT_NONE="none"
string FORMAT_JPEG="jpg"
string FORMAT_PNG="png"
string FORMAT_YAML="yaml"
string FORMAT_READINGS="csv"

string event_id
string name                   # from the scenario's `captures` or `measurements`
string state                  # one of STATE_*
string robot
builtin_interfaces/Time time  # when it was taken, or failed
geometry_msgs/Point position  # of the robot then
string detail                 # what it is in a few words, or why it failed
string format                 # of the data; one of FORMAT_*
uint8[] data
