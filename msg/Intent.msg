# Radio: where a robot is and means to drive, so that those near it keep apart.

uint8 URGENCY_IDLE=0
uint8 URGENCY_POST=1
uint8 URGENCY_STAYING=2
uint8 URGENCY_EVENT=3

string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

geometry_msgs/Point position
float64 yaw
float64 speed
geometry_msgs/Point[] path     # the rest of its way; empty while it stands

# Right of way goes to the greater (urgency, leader, depth).
uint8 urgency                  # one of URGENCY_*
string leader                  # whose journey this movement serves
uint32 depth                   # how many robots passed the request to make way along

bool asking                    # it needs others off its path
bool making_way                # it is leaving, or keeping off, another's path
bool immobile                  # it cannot make way
