# One static sensor's place in the sleep schedule.
string sensor
float64 start  # the share of the cycle at which it wakes
bool awake     # always
