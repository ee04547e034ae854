"""Files as people save them. Internal."""
