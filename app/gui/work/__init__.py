"""The functions that the window runs in the background, which take and return plain data and use no Qt."""
