# Radio, relayed to the collector: a piece of a capture. Sent when a CaptureReceipt asks for it.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range
string robot
int64 sequence                 # the same in every relayed copy

int64 number                   # of the capture, among this robot's
uint32 index
uint32 count                   # of its parts
Capture capture                # with only this part of the data
