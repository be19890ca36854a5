"""Editors for the parameters of particular methods.

A method's editor is a module named after the method, whose `EDITOR` is a subclass of `editor.Editor`.
"""
