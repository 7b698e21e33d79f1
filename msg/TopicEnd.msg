# A publisher or a subscription, and how many of the other kind it has found.
string topic
string type
bool publishes
uint32 matched
