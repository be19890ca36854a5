"""The subcommands, in modules that are discovered automatically and each define `register(cli)`.

All are imported for `--help`, so each imports what it needs inside its functions.
"""
