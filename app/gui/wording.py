"""Rewords the messages that the terminal shares, so that they name what the window shows.

A message is written once, with keys, flags and commands. Here a key or a flag becomes its field's title,
a value its words, and a command or a file the place in the window that does the same.
"""

import functools
import re
from collections.abc import Mapping
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from app.core.annotations import models_in
from app.core.settings import Place, hints_of

Model = type[BaseModel] | None
COMMANDS = {
    "analyse": "the page Analyse files",
    "answer": "the Run page",
    "backup": "“Back up” on the Upkeep page",
    "certificate": "the Certificates page",
    "check": "“Test” on the Bench page",
    "correct": "“Correct” on the Results page",
    "exclude": "“Exclude this step” on the Results page",
    "finish": "“Finish early” on the Run page",
    "init": "“Set up a new bench” in the Lab menu",
    "register adopt": "“Adopt” on the Results page",
    "register take": "“Take standards” on the Upkeep page",
    "register uses": "“What rests on it” on the Register page",
    "register": "the Register page",
    "relabel": "“Relabel” on the Results page",
    "restore": "“Restore from a backup” in the Lab menu",
    "resume": "“Resume” on the Run page",
    "run": "the page Set up a run",
    "runs": "the Results page",
    "show": "the Results page",
    "sim serve": "the simulator",
    "status": "the Run page",
    "sync": "“Synchronise” on the Upkeep page",
    "validate": "“Validate” on the Upkeep page",
    "verify --mend-triggers": "“Mend” on the Upkeep page",
    "verify": "“Verify” on the Upkeep page",
}
FLAGS = {  # those that are not fields of a form
    "at": "the time of the start",
    "despite-checks": "the reason for a failed check",
    "json": "JSON",
    "lab": "lab",
    "number": "the certificate's number",
    "replaces": "“Replace”",
    "save": "“Keep as a run”",
    "sim": "simulated instruments",
    "specimen": "“Specimen”",
}
# Whole phrases, where changing word by word would read badly.
PHRASES = {
    r"add \[instruments\.(\S+)\] with driver = \S+ and its address": r"add \1 on the Bench page",
    r"make it \[instruments\.(\S+)\]": r"name it \1",
    r"is not set; write .*, or run with --sim": "is not set; pick it on the Bench page, or simulate the run",
    r"(?:add it to the register, or )?describe it(?: under \[items\S*\])?, or give (?:the )?--lab\b[^.;]*"
    r"|add it to the register, or describe it under \[items\S*\]": "add it on the Register page",
    r"\([\w, ]+ under \[laboratory\] in bench\.toml\)": "(Bench page, Laboratory)",
    r"\[(?:notify|backup|laboratory|certificates)\] in bench\.toml": "the Bench page's Laboratory tab",
    r"with `metrobench register add ID kind=balance.*`": "with its capacity and scale interval",
    r"give --lab, or make one": "choose another, or make one",
    r"under \[roles\]": "on the Instruments tab",
    r"\bin (?:the lab's )?bench\.toml": "on the Bench page",
    r"(?m)^(?:\w:)?[^:\n]*[/\\]bench\.toml|(?<![\w/\\-])bench\.toml": "the bench",
    r"\ba \[table\]": "a heading",
    r"; `metrobench (?:init` writes|correct RUN)[^.]*(?:\.toml as a model)?": "",
    r" \(--[a-z-]+(?: [A-Z]+)?\)": "",
    r"is missing; add it\b": "is needed",
    r"should match pattern '.*?'(?:, not '[^']*'|(?=, not|$| \())": "is not in the right form",
    r"(?:List )?should have at least 1 (?:item after validation, not 0|character, not '')": "is needed",
    r"\bunknown key\b": "unknown setting",
    r"\ba TOML job\b": "a job file",
}
_VALUE = r'"[^"]*"|\[[^\]]*\]|true|false'
_TOKEN = re.compile(
    rf"""(?P<quoted>(?<!\w)'[^']*'(?!\w)|“[^”]*”|\b(?:columns?|a\ table\ of)\ (?:`[^`]*`|[^.;]*)
        |there\ is\ no\ function\ .*)
    |`metrobench\ (?P<command>[^`]*)`
    |(?<=:\ )metrobench\ (?P<last_command>[a-z]+)\b.*$
    |(?<![\w-])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?:\ (?:[A-Z]{{3,}}\b|(?P<flag_value>[a-z][\w-]*)))?
    |`(?P<marked>[^`]*)`
    |(?<![\w\]])\[\[?(?P<table>[a-z_]{{4,}})(?:\.[^\]]*)?\]\]?
    |(?<![\w./\\-])(?P<key>[A-Za-z]\w*(?:\[\d+\]|\.[A-Za-z][\w-]*)*)(?![\w/\\-])
        (?:\ =\ (?P<value>{_VALUE}))?""",
    re.VERBOSE,
)
_ABOUT_A_FILE = re.compile(r"(?:\w:)?[^:;\n]*\.(?:toml|csv|tsv|txt|dat|xlsx?|ods|json|xml)\b[^:;\n]*: ", re.I)
_CONTAINERS = ("parameters", "options")  # tables that no form shows by name


def for_window(message: str, model: Model = None) -> str:
    """Return a message in the window's words. A key is looked for in `model` first, and then in all forms.

    A message that opens with a file's name keeps its keys and columns, since that file is to be corrected.
    """
    for pattern, words in PHRASES.items():
        message = re.sub(pattern, words, message)
    of_file = bool(_ABOUT_A_FILE.match(message))
    return _TOKEN.sub(lambda found: _reworded(found, model, of_file), message)


def place_text(place: Place, model: Model = None) -> str:
    """Return a place in a form by the titles of its fields, as in "Balance › Scale interval"."""
    words: list[str] = []
    by_name = False  # whether this part is a name that the user gave
    for part in place:
        if isinstance(part, int):
            words[-1:] = [" ".join([*words[-1:], str(part + 1)])]
        elif by_name or part not in _CONTAINERS:
            words.append(part if by_name else title_for(part, model) or part)
        fields = [] if by_name else _fields(str(part), model)
        by_name = any(map(_is_by_name, fields))
        if len(fields) == 1:
            model = next(models_in(fields[0].annotation), model)
    return " › ".join(filter(None, words))


def title_for(key: str, model: Model = None) -> str:
    """Return the title of the field that has this key, or "" if no form has one."""
    titles = [each.title for each in _fields(key, model)]
    only = (
        titles[0] if titles and ("_" in key or len(set(titles)) == 1) else None
    )  # a word may mean several things
    return only or (key.replace("_", " ").capitalize() if titles else "")


def form_models() -> list[type[BaseModel]]:
    """Return every model that the window makes a form of, with those within them."""
    from app.budgets.schema import Budget
    from app.core.bench import Bench
    from app.core.procedure import Procedure
    from app.methods import all_analysers, all_methods
    from drivers.catalogue import all_drivers

    roots = [
        *(Procedure, Bench, Budget),
        *(each for method in all_methods() for each in (method.parameters, *method.item_kinds.values())),
        *(each.options for each in all_analysers().values()),
        *(each.options_model for each in all_drivers().values()),
    ]
    return list(dict.fromkeys(each for root in roots for each in models_in(root)))


def _reworded(found: re.Match[str], model: Model, of_file: bool) -> str:
    if found["quoted"]:  # the user's own text, the columns of a file, or the functions of a model
        return re.sub(r"`([^`]*)`|--[a-z-]+", lambda each: _within(each, model), found[0])
    if command := found["command"] or found["last_command"]:
        return _command(command) or "the terminal"
    if flag := found["flag"]:
        key, value = flag.replace("-", "_"), found["flag_value"]
        name = FLAGS.get(flag) or f"“{title_for(key, model) or flag.replace('-', ' ').capitalize()}”"
        chosen = _choice(key, value, model) if value else ""
        return f"{name} as “{chosen}”" if chosen else " ".join(filter(None, [name, value]))
    if of_file:
        return found[0] if found["marked"] is None else f"“{found['marked']}”"
    if (marked := found["marked"]) is not None:
        named = marked.startswith(("sim serve", "show "))
        return _command(marked) if named else f"“{title_for(marked, model) or marked}”"
    if table := found["table"]:
        return f"“{title}”" if (title := title_for(table, model)) else found[0]
    return _key(found, model)


def _within(found: re.Match[str], model: Model) -> str:
    return for_window(found[0], model) if found[1] is None else f"“{found[1]}”"


def _key(found: re.Match[str], model: Model) -> str:
    key, value = found["key"], found["value"]
    place = [int(each) - 1 if each.isdigit() else each for each in re.findall(r"[\w-]+", key)]
    # A plain word is prose, and a name that opens a message with a colon is the user's own.
    plain = "_" not in key or (found.start() == 0 and found.string[found.end() :].startswith(":"))
    if (len(place) == 1 and plain and not value) or not _fields(str(place[0]), model):
        return found[0]
    if re.fullmatch(r"\w+\.\w{2,4}", key) and not _fields(str(place[-1]), model):  # a file's name
        return found[0]
    name = f"“{place_text(place, model)}”"
    if not value:
        return name
    words = {"true": "yes", "false": "no"}.get(value) or value.strip("[]").replace('"', "")
    return f"{name} as “{_choice(str(place[-1]), words, model) or words}”"


def _command(words: str) -> str:
    return next((place for name, place in COMMANDS.items() if f"{words} ".startswith(f"{name} ")), "")


def _choice(key: str, value: str, model: Model) -> str:
    return next(filter(None, (hints_of(each).choices.get(value) for each in _fields(key, model))), "")


def _is_by_name(info: FieldInfo) -> bool:
    return get_origin(info.annotation) is dict and get_args(info.annotation)[1] is not Any


def _fields(key: str, model: Model) -> list[FieldInfo]:
    if model and key in model.model_fields:
        return [model.model_fields[key]]
    return (_by_key(model).get(key) if model else None) or _by_key(None).get(key, [])


@functools.cache
def _by_key(model: Model) -> Mapping[str, list[FieldInfo]]:
    found: dict[str, list[FieldInfo]] = {}
    for each in models_in(model) if model else form_models():
        for key, info in each.model_fields.items():
            found.setdefault(key, []).append(info)
    return found
