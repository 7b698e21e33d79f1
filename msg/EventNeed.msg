string event_id
string[] sensors   # The robot that serves it carries them all.
