# Where one robot of a survey is about to measure.
string robot
builtin_interfaces/Time time   # of this report
geometry_msgs/Point[] route
