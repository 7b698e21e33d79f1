"""When each sensor is awake in a cycle (Liu 2010, chapter 2). Times are fractions of a cycle."""
