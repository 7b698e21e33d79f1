# What a static sensor's hardware has noticed.
string id                          # empty: reports near in place and time count as one event
geometry_msgs/Point position       # in the map frame
builtin_interfaces/Duration stay   # how long a robot is to remain there
int32 priority                     # a higher one goes first, and can take a lower one's robot
builtin_interfaces/Duration deadline  # how soon a robot must be there; zero for no deadline
