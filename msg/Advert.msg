# GridSD's ADV, passed along a column: the robots in one cell.
uint32 origin
int64 sequence
Progress[] robots
