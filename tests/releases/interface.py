"""Describes what programs can be written against: modules, names, signatures, commands and flags."""

import ast
import functools
import importlib
import inspect
import json
import textwrap
from pathlib import Path

import typer

from app.cli.analysing import _parser
from app.cli.main import build
from app.methods import all_analysers

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("analysis", "app", "drivers", "sim")


def parameters_of(function):
    """Each as [name, kind, whether it has a default]; None where Python cannot tell."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[each.name, each.kind.name, each.default is not each.empty] for each in parameters]


def defined_names(body):
    """The public names that these statements define, without those that they import."""
    names = []
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            parts = (part for target in targets for part in ast.walk(target))
            names += [p.id for p in parts if isinstance(p, ast.Name) and isinstance(p.ctx, ast.Store)]
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


@functools.cache
def members_of(kind):
    """The public names that a class's source gives it or its instances."""
    try:
        (node,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    except (OSError, TypeError, ValueError, SyntaxError):
        return []
    attributes = [
        part.attr
        for part in ast.walk(node)
        if isinstance(part, ast.Attribute)
        and isinstance(part.ctx, ast.Store)
        and getattr(part.value, "id", "") == "self"
        and not part.attr.startswith("_")
    ]
    return list(dict.fromkeys([*defined_names(node.body), *attributes]))


def _describe(thing, module):
    if inspect.isclass(thing) and thing.__module__ == module:
        members = {name: getattr(thing, name, None) for name in members_of(thing)}
        return {
            "parameters": parameters_of(thing),
            "members": {
                name: parameters_of(each) if inspect.isroutine(each) else None
                for name, each in members.items()
            },
        }
    return {"parameters": parameters_of(thing)} if inspect.isroutine(thing) else {}


def modules():
    found = {}
    for path in sorted(each for package in PACKAGES for each in (ROOT / package).rglob("*.py")):
        if path.name == "__main__.py" or "migrations" in path.parts:
            continue
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        module = importlib.import_module(name)
        names = [*defined_names(ast.parse(path.read_bytes()).body), *vars(module).get("__all__", ())]
        found[name] = {each: _describe(getattr(module, each), name) for each in names}
    return found


def commands():
    """By each command's words: its flags, and how many arguments it needs."""

    def walk(words, command):
        flags = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
        yield (
            " ".join(words),
            {
                "flags": sorted(flag for flag in flags if flag.startswith("-")),
                "required": sum(each.required for each in command.params),
            },
        )
        for name, inner in getattr(command, "commands", {}).items():
            yield from walk([*words, name], inner)

    found = dict(walk(["metrobench"], typer.main.get_command(build())))
    for kind, analyser in all_analysers().items():
        required = sum(each.is_required() for each in analyser.options.model_fields.values())
        flags = sorted(_parser(analyser)._option_string_actions)
        found[f"metrobench analyse {kind}"] = {"flags": flags, "required": 1 + required}
    return found


def write_interface(path):
    """A line for each module and command."""
    parts = [
        f'"{title}": {{\n' + ",\n".join(f'"{key}": {json.dumps(each)}' for key, each in part.items()) + "\n}"
        for title, part in (("modules", modules()), ("commands", commands()))
    ]
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
