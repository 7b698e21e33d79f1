# The nodes that one poller has heard since its last report.
string poller
int64 sequence
Sighting[] sightings
