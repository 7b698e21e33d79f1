# The robots that the sink expects, whether or not it has heard them.
string[] robots
