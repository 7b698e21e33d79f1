# From each process of the base to the watchdog, once a real second.
string process      # such as base/monitor
int64 pid
int64 incarnation   # differs after a restart
bool is_last        # it is ending, because it was told to or its work is done
