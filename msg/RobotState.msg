# What mobile_sensor knows of its robot.
geometry_msgs/Point position
float64 yaw
float64 energy                 # joules
string activity                # stopped, held, spent, recharge, event, post or idle
int64 post_number              # of the latest Post; 0 before the first
string post_stage              # idle, underway, done or blocked
string trouble                 # such as stuck, stale pose or low charge; empty if none
geometry_msgs/Point[] route    # the rest of its way
