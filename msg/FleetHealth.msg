# Every node, once a second.
builtin_interfaces/Time time
NodeHealth[] nodes
