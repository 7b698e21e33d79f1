# A place near which events have come.
geometry_msgs/Point position
float64 share  # the chance that the next event comes near it
