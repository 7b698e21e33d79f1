# What the dispatcher is to give as the reason of an event once it is served.
string event_id
string text  # empty: nothing went wrong
