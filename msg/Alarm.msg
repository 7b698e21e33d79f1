# A change in a node's health, as the sink sees it.
builtin_interfaces/Time time
string node
string state                   # suspect, failed or alive
string reason
