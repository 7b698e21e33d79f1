# A change in a node's health, as the sink sees it.

string STATE_ALIVE="alive"
string STATE_SUSPECT="suspect"
string STATE_FAILED="failed"

string CONDITION_ALIVE="alive"
string CONDITION_SUSPECT="suspect"
string CONDITION_CUT_OFF="cut off"
string CONDITION_FAILED="failed"
string CONDITION_NEVER_SEEN="never seen"

string REASON_NEVER_HEARD="never heard"
string REASON_SILENT="silent"
string REASON_HEARD_AGAIN="heard again"
string REASON_RESTARTED="restarted"
string REASON_NO_LONGER="no longer"

builtin_interfaces/Time time
string node
string state                   # one of STATE_*
string reason                  # begins with one of REASON_*, or is the trouble that has just begun
string condition               # one of CONDITION_*: the state, with what is known of its cause
string trouble                 # of a node that is alive, such as stuck
