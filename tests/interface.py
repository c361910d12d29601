"""The interface as plain data: Python signatures, commands with their flags, and YAML words."""

import inspect
import json
from pathlib import Path

import typer

import rgsbayes
from rgsbayes import statistics
from rgsbayes.cli.main import app


def signatures():
    """Each public callable's arguments, as ``name``, ``name=default`` or ``*name``."""
    found = {f"rgsbayes.{name}": getattr(rgsbayes, name) for name in rgsbayes.__all__}
    for name in ("Analysis", "Result"):
        members = inspect.getmembers(getattr(rgsbayes, name))
        found |= {f"rgsbayes.{name}.{key}": item for key, item in members if key[0] != "_"}
    found |= {f"rgsbayes.statistics.{n}": getattr(statistics, n) for n in statistics.__all__}
    return {name: arguments(item) for name, item in found.items()}


def arguments(item):
    if not inspect.isfunction(item):
        return []
    parameters = inspect.signature(item).parameters.values()
    return [str(each.replace(annotation=each.empty)) for each in parameters]


def commands(command=None, words=()):
    """Each command's arguments in order, and its flags."""
    command = command or typer.main.get_command(app)
    found = {" ".join(words): [flag for p in command.params for flag in p.opts + p.secondary_opts]}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, (*words, name))
    return found


def yaml_words(folder):
    """Every key and fixed value of the schemas in this folder."""

    def words(node):
        if isinstance(node, dict):
            yield from node.get("properties", ())
            yield from node.get("enum", ())
            yield from [node["const"]] if "const" in node else ()
        for child in node.values() if isinstance(node, dict) else node:
            if isinstance(child, dict | list):
                yield from words(child)

    paths = sorted(Path(folder).glob("*.schema.json"))
    return {p.name: sorted({str(w) for w in words(json.loads(p.read_text()))}) for p in paths}
