# One robot's post in a FleetPlan.
string robot
geometry_msgs/Point position
float64 heading
