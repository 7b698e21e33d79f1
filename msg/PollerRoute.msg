string poller
uint8 hops
