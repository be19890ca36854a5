"""The graphical interface, which monitors and controls runs through the store.

Importing this package does not import Qt.
"""
