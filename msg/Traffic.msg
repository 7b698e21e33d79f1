# The radio packets that a host has sent in the ten seconds that end now.
builtin_interfaces/Time time
string host
uint32 sent
