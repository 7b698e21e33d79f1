# One node's status report.
string node
int64 sequence                 # of that heartbeat
builtin_interfaces/Duration age
geometry_msgs/Point position
float64 energy                 # joules
int64 incarnation              # changes when the node restarts
string trouble
bool moving
string poller                  # its nearest
