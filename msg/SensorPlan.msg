# Radio, flooded from the base. Its times count from its sending.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot                   # always *
int64 sequence                 # the same in every relayed copy

int64 number                   # a greater number replaces a smaller one
builtin_interfaces/Duration time_left
float64 phase                  # of the base's cycle
Shift[] shifts
Watch[] watches                # if the sensors are to choose among themselves
