"""Reads and analyses the exports of a probe's own software."""
