"""Where robots may go besides the map's walls: zones, closures, and passages found shut."""
