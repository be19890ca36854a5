"""Analyses of tables that belong to no one bench: precision studies and mixed models."""
