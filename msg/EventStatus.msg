# An event, published whenever it changes.
string id
builtin_interfaces/Time time       # when it was raised
geometry_msgs/Point position
builtin_interfaces/Duration stay
string status                      # pending, served, refused or cancelled
string robot                       # on its way, or the one that served it
builtin_interfaces/Time served_at  # zero unless served
string reason                      # why it was refused, or why it waits
int32 priority                     # a higher one goes first, and can take a lower one's robot
builtin_interfaces/Duration deadline  # how soon a robot must be there; zero for none, or once met
string reporter                    # the static sensor that made up the id, if one did
