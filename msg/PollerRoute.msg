# A poller, and how far the sender is from it.
string poller
uint8 hops
