# A status report on one hop to its poller.
string poller
string via
Sighting sighting
