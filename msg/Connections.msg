# What the nodes of one process have discovered, until simulated time starts.
string[] nodes
TopicEnd[] ends
