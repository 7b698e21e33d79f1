# The pending events that ask for a sensor.
EventNeed[] events
