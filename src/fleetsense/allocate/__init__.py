"""Which sensors watch the missions' points (after Liu 2010, chapter 3)."""
