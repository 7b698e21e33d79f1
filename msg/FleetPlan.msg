# The posts of a group of robots.
int64 number
bool final  # if not, it only sends scouts to look for robots that have not been heard
Assignment[] posts
