# Radio, once a period: a node's own report, any that ride along with it, and its routes.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

Carried[] carried              # the sender's own comes first
uint8 hops                     # from the sender to the base; 255 if it knows no way
int64 base_sequence            # the latest word from the base
PollerRoute[] routes           # nearest first; a poller lists itself at no hops
