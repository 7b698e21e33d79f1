# The whole roster, in order of rank. Latched, from the sink.
Member[] members
