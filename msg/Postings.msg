# The places where a robot is to stand watch, as long as nothing is more urgent.
geometry_msgs/Point[] places
