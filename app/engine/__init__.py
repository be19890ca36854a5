"""The engine, which runs any method's steps with checkpoints, retries, guards, pause and resume.

It leaves the instruments in their safe state, and imports no particular method.
"""
