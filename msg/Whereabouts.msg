# Where a host is, for its logger. A robot sends none while its pose is stale or in doubt.
builtin_interfaces/Time time  # the stamp of the pose
geometry_msgs/Point position  # in the map frame
bool asleep                   # a sleeping static sensor does not measure
