# What mobile_sensor knows of its robot.

string ACTIVITY_STOPPED="stopped"
string ACTIVITY_HELD="held"
string ACTIVITY_SPENT="spent"
string ACTIVITY_RECHARGE="recharge"
string ACTIVITY_EVENT="event"
string ACTIVITY_POST="post"
string ACTIVITY_IDLE="idle"

string POST_STAGE_IDLE="idle"
string POST_STAGE_UNDERWAY="underway"
string POST_STAGE_DONE="done"
string POST_STAGE_BLOCKED="blocked"

# The usual troubles. Others, such as a topic with one end, are spelt out.
string TROUBLE_STUCK="stuck"
string TROUBLE_LOW_CHARGE="low charge"
string TROUBLE_STALE_POSE="stale pose"
string TROUBLE_NO_FRESH_SCAN="no fresh scan"
string TROUBLE_DOCK_UNUSABLE="a dock is unusable"
string TROUBLE_OFF_THE_MAP="its pose is off the map"
string TROUBLE_CHECKING_POSE="checking its pose"
string TROUBLE_LOST="lost"

geometry_msgs/Point position
float64 yaw
float64 energy                 # joules
string activity                # one of ACTIVITY_*
int64 post_number              # of the latest Post; 0 before the first
string post_stage              # one of POST_STAGE_*
string trouble                 # all that is wrong, joined by commas; empty if nothing is
geometry_msgs/Point[] route    # the rest of its way
