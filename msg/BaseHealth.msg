# The watchdog's overview, once a second.
builtin_interfaces/Time time
ProcessHealth[] processes
DiskUse disk
Incident[] incidents   # those that are not over
int64 unsent           # notices that the webhook has not yet taken
