# Radio, relayed from the base: the event that a robot is to visit. Sent until acknowledged.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot                   # the addressee
int64 sequence                 # the same in every relayed copy

int64 number                   # a greater number replaces a smaller one
string event_id                # empty: visit nothing
geometry_msgs/Point position
builtin_interfaces/Duration stay
bool recharge                  # with no event: recharge at the dock at this position
uint32 issuer                  # 0 for the base, or else the number of a grid cell
