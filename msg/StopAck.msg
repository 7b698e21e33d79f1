# A robot has the fleet-wide stop, and has told its wheels to stand. It repeats this while it is held.
string robot
