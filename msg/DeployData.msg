# Whatever numbers a user's own deployment algorithm tells its neighbours.
string sender
geometry_msgs/Point sent_from
string label
float64[] values
