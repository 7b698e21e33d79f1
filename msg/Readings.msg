# The readings that the base has just stored. Each is published once.
Reading[] readings
