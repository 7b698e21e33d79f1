"""The files of a rosbag2, read as they lie: whole, cut off, or without their metadata."""
