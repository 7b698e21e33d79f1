# An event, published whenever it changes.

string STATUS_PENDING="pending"
string STATUS_SERVED="served"
string STATUS_REFUSED="refused"
string STATUS_CANCELLED="cancelled"

# The reason of a refused event is one of these, a colon, and the details.
string REASON_UNREACHABLE="unreachable"
string REASON_TOO_LATE="too late"
string REASON_NO_ENERGY="no energy"
string REASON_NO_SENSOR="no sensor"
string REASON_TOO_MANY="too many"
string REASON_INVALID="invalid"
string REASON_NOT_SAVED="not saved"

# The reason of a pending event may be one of these, a colon, and the details.
string WAIT_BLOCKED="blocked"
string WAIT_CLOSED="closed"

string id
builtin_interfaces/Time time       # when it was raised
geometry_msgs/Point position
builtin_interfaces/Duration stay
string status                      # one of STATUS_*
string robot                       # on its way, or the one that served it
builtin_interfaces/Time served_at  # zero unless served
string reason                      # why it was refused or waits; if served, which captures failed
int32 priority                     # a higher one goes first, and can take a lower one's robot
builtin_interfaces/Duration deadline  # how soon a robot must be there; zero for none, or once met
string reporter                    # the static sensor that made up the id, if one did
