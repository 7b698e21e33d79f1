# One robot that the base knows of.

string STATE_STRANGER="stranger"
string STATE_ACTIVE="active"
string STATE_OUT_OF_SERVICE="out of service"
string STATE_RETIRED="retired"

string name
string state               # one of STATE_*; only an active robot moves, and is watched
geometry_msgs/Point place  # where it started, or where it asked to join
RobotProfile profile
bool listed                # whether the base's scenario lists it
string reason              # why a stranger is not admitted
