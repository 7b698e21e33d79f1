# Something that needs a person, from its beginning until it is over.

string KIND_FAILED="failed"
string KIND_LOST="lost"
string KIND_STRANDED="stranded"
string KIND_OUT_OF_BATTERY="out of battery"
string KIND_TROUBLE="trouble"
string KIND_STRANGER="stranger"
string KIND_SILENT="silent"
string KIND_DISK_FULL="disk full"

string node                   # a robot, a static sensor, a process of the base, or base/disk
string kind                   # one of KIND_*
builtin_interfaces/Time since
string text
