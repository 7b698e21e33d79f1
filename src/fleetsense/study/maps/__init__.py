"""Maps from the readings in a table or a bag."""
