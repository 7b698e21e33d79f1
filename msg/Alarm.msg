# A change in a node's health, as the sink sees it.
builtin_interfaces/Time time
string node
string state                   # suspect, failed or alive
string reason
string condition               # alive, suspect, cut off, failed or never seen
string trouble                 # of a node that is alive, such as stuck
