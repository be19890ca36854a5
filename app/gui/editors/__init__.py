"""Editors for the parameters of particular methods.

A method's editor is a module named after the method, whose `EDITOR` is a subclass of `editor.Editor`.
That of a `NamedJob` has the job's `editor` added to its name, as in `mass_weight`.
"""
