# Every area that is closed now. Latched, from the dispatcher.
Closure[] closures
