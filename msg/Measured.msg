# A reading that this host has just taken.
Reading reading
