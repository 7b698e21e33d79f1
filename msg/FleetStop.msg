# Whether every robot is to stand still.
bool stopped
