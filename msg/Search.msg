# GridSD's REQ, passed along a row.
uint32 origin
int64 number
uint32 beta   # the columns still to search
uint32 found  # free robots so far
