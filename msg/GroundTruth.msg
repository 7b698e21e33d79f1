# The built-in world at one step. For records only: no robot reads it.
builtin_interfaces/Time time
TruePose[] robots
