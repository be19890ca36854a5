"""Devices for instruments that are known only by a description, or by a table of replies."""
