# An area that an operator has closed to the robots.
string id
geometry_msgs/Point[] corners  # in order, in the map frame
