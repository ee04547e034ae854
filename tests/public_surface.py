"""Everything that users may rely on. `python -m tests.public_surface` pins what is new."""

import dataclasses
import inspect
import json
import typing
from importlib import import_module
from pathlib import Path

import broadstreet
from broadstreet._packages import METHOD_PACKAGES
from broadstreet.cli.app import root

PINNED = Path(__file__).with_name("public_surface.json")
ATTRIBUTES = {
    "Cases": "original ids counts diseases ledger",
    "Areas": "original ids names shapes ledger",
    "CountSeries": "counts ids labels exposure expected population notes ledger to_frame",
    "Neighbours": "ids matrix description islands",
}


def current():
    """Return a list of facts for each public function, class and command."""
    surface = {}
    for module in (broadstreet, *map(import_module, METHOD_PACKAGES)):
        for name in module.__all__:
            value = getattr(module, name)
            surface[f"{module.__name__}.{name}"] = facts(value) if inspect.isfunction(value) else []
    for kind in (broadstreet.Result, broadstreet.Neighbours):
        for name, member in inspect.getmembers(kind, inspect.isroutine):
            if not name.startswith("_") and name != "matrix_for":
                surface[f"{kind.__name__}.{name}"] = facts(member)
    for kind, names in ATTRIBUTES.items():
        known = {*dir(getattr(broadstreet, kind)), *getattr(broadstreet, kind).__dataclass_fields__}
        surface[kind] = [name for name in names.split() if name in known]
    return surface | dict(commands(root(), "broadstreet"))


def facts(function):
    signature, found = inspect.signature(function), []
    for position, parameter in enumerate(signature.parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"argument {position}"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        found.append(f"{place} {parameter.name}{default}")
        found += [f"choice {parameter.name} {value}" for value in choices(parameter.annotation)]
    return found + [f"field {name}" for name in fields(signature.return_annotation)]


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [value for part in typing.get_args(annotation) for value in choices(part)]


def fields(annotation, prefix=""):
    """Yield the public fields of a result, and of the results within it. Its JSON has these."""
    if not dataclasses.is_dataclass(annotation):
        for part in typing.get_args(annotation):
            yield from fields(part, prefix)
    elif hasattr(annotation, "to_dict") and annotation.__name__ != "Ledger":
        for field in dataclasses.fields(annotation):
            if not field.name.startswith("_"):
                yield prefix + field.name
                yield from fields(field.type, f"{prefix}{field.name}.")


def commands(command, path):
    flags = [flag for option in command.params for flag in option.opts if flag.startswith("-")]
    yield path, sorted(flags)
    for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from commands(command.get_command(None, name), f"{path} {name}")


def pinned():
    text = PINNED.read_text(encoding="utf-8") if PINNED.exists() else "{}"
    return {name: line.split("; ") if line else [] for name, line in json.loads(text).items()}


if __name__ == "__main__":
    known = pinned()
    for name, listed in current().items():
        known[name] = list(dict.fromkeys([*known.get(name, []), *listed]))
    lines = {name: "; ".join(listed) for name, listed in sorted(known.items())}
    PINNED.write_text(json.dumps(lines, indent=1) + "\n", encoding="utf-8")
