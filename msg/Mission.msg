# With neither a lifetime nor points, it ends the mission of its id.
string id
builtin_interfaces/Duration lifetime  # from the network's start; zero for no demand
geometry_msgs/Point[] points          # to watch
float64 probability 0.9               # with which something there must be detected
