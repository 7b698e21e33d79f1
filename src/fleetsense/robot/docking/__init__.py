"""Onto a dock and off it, by a Create 3's own actions or by Nav2's docking server."""
