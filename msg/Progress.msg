# Radio, relayed to the base: how far a robot is with its latest order.

string STAGE_IDLE="idle"
string STAGE_UNDERWAY="underway"
string STAGE_DONE="done"
string STAGE_BLOCKED="blocked"

string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot                   # the reporter
int64 sequence                 # the same in every relayed copy

geometry_msgs/Point position
float64 energy                 # joules left for driving
int64 order_number
string event_id
string stage                   # one of STAGE_*
builtin_interfaces/Time done_at
builtin_interfaces/Time arrived_at  # zero until it is at the event
float64 joules_per_metre       # as it has measured, with what it draws meanwhile; 0 if unknown
bool recharging                # it takes no event
uint32 issuer                  # of that order
uint32 addressee               # the grid cell that this report is for, or 0
bool stopped                   # it has been unable to drive for a while
Visit[] earlier                # its last visits: always for 30 s, then now and then for 10 minutes
