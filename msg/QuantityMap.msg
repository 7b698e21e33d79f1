# The estimate of a quantity over the floor.
builtin_interfaces/Time time
string quantity
string unit
geometry_msgs/Point origin  # the lower left corner, in the map frame
float64 resolution          # the side of a cell in metres
int32 columns
float32[] mean              # row after row from the bottom, as in an OccupancyGrid; NaN off the floor
float32[] deviation         # the standard deviation of the mean
float64 noise               # the standard deviation of one reading
int64 readings              # how many went into it
