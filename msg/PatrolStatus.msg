# How long each point of the patrol has waited, as far as the base has heard.
builtin_interfaces/Time time
builtin_interfaces/Duration interval  # between visits, that the robots aim for; 0 if none patrols
geometry_msgs/Point[] points
float64[] waits                       # seconds
