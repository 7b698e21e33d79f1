# One robot or static sensor, as the sink sees it.
string node
string state                   # alive, suspect or failed
string condition               # alive, suspect, cut off, failed or never seen
string trouble                 # such as stuck, stale pose or low charge
builtin_interfaces/Duration silence
geometry_msgs/Point position   # when it was last heard
float64 energy                 # joules
string poller                  # its nearest
