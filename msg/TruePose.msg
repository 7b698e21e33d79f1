# One robot as it really is in the built-in world.
string robot
geometry_msgs/Point position
float64 yaw
float64 energy                 # joules
uint32 contacts                # how often it has touched a wall or a robot
