# The passages that the base takes to be shut. Latched, from the dispatcher.
Blockage[] blockages
