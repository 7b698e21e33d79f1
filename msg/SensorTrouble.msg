# What is wrong with a host's measurements, for its heartbeat.
string trouble  # empty if nothing is
