# A line across a passage, which a robot has seen shut, or open again.
geometry_msgs/Point start
geometry_msgs/Point end
string reporter                  # the robot that saw it last
builtin_interfaces/Time since    # when it was first seen shut
builtin_interfaces/Time seen_at  # a later sighting replaces an earlier one
builtin_interfaces/Time until    # when it is forgotten
bool is_open
