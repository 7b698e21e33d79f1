# Radio, flooded a few hops: a step in the election of pollers.

string VOTE_CANDIDATE="candidate"
string VOTE_POLLER="poller"
string VOTE_POLLEE="pollee"
string VOTE_SUCCESSOR="successor"
string VOTE_VETO="veto"

string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

string origin
int64 number
string vote                    # one of VOTE_*
uint8 hops
uint8 reach
string failed                  # the poller that a succession is about
