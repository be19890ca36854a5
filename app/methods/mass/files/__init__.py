"""Reads and analyses weighings that were made elsewhere: TOML jobs and tables."""
