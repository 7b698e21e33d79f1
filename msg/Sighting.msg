# A poller's latest heartbeat from one node.
string node
int64 sequence                 # of that heartbeat
builtin_interfaces/Duration age
geometry_msgs/Point position
float64 energy                 # joules
