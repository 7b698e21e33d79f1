# An event that a robot has served.
string event_id
builtin_interfaces/Time arrived_at
builtin_interfaces/Time done_at
# Who sent it there: 0 for the base, or a cell's number.
uint32 issuer
