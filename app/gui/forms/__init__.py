"""Forms generated from the models that validate them.

A field returns exactly what it was given until someone edits it, and then exactly what was typed.
"""
