# A static sensor wakes, falls asleep or runs out. For records and displays only.
builtin_interfaces/Time time
string sensor
bool awake
float64 duty
float64 energy  # joules
