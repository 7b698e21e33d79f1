# A point at which events must be detected with this probability.
geometry_msgs/Point position
float64 probability
