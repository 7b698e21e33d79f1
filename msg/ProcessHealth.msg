# One process of the base, as the watchdog sees it.

string CONDITION_ALIVE="alive"
string CONDITION_SUSPECT="suspect"
string CONDITION_CUT_OFF="cut off"
string CONDITION_FAILED="failed"
string CONDITION_NEVER_SEEN="never seen"

string process      # such as base/monitor
string condition    # one of CONDITION_*; a process is never a suspect, or cut off
builtin_interfaces/Duration silence
int64 restarts      # that this watchdog has seen
