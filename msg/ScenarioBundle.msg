# A scenario with every file that it reads, so that a bag stands alone.
uint32 version
string root          # where the paths counted from, if a file names another by its whole path
BundledFile[] files  # the scenario comes first
