"""Writes outcomes and runs to files, as reports, certificates and exports."""
