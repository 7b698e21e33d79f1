# One column's answer to a Search.
uint32 origin
int64 number
bool last     # the search goes no farther
Progress[] robots
