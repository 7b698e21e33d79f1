# Where the next event is expected. Latched, from the demand_learner.
int64 number     # higher is newer; 0 if nothing is known
uint32 events    # how many it is judged from
float64 spread   # metres by which events scatter round a spot
HotSpot[] spots  # what their shares leave of 1 may come anywhere
