# One robot or static sensor, as the sink sees it.

string STATE_ALIVE="alive"
string STATE_SUSPECT="suspect"
string STATE_FAILED="failed"

string CONDITION_ALIVE="alive"
string CONDITION_SUSPECT="suspect"
string CONDITION_CUT_OFF="cut off"
string CONDITION_FAILED="failed"
string CONDITION_NEVER_SEEN="never seen"

string node
string state                   # one of STATE_*
string condition               # one of CONDITION_*: the state, with what is known of its cause
string trouble                 # as in RobotState
builtin_interfaces/Duration silence
geometry_msgs/Point position   # when it was last heard
float64 energy                 # joules
string poller                  # its nearest
