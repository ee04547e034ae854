"""A MkDocs hook that writes the command and Python references from the code."""

import inspect
from importlib import import_module

from mkdocs.structure.files import File

import broadstreet
from broadstreet._packages import METHOD_PACKAGES
from broadstreet.cli.app import root

# Of the classes that hold data, only these members are public.
MEMBERS = {
    "Result": ("to_dict", "plot", "save"),
    "CountSeries": ("to_frame",),
    "Neighbours": (
        *("from_polygons", "nearest", "within", "inverse_distance"),
        *("from_matrix", "from_pairs", "from_dict", "from_libpysal", "to_frame"),
    ),
}


def on_files(files, config):
    files.append(File.generated(config, "commands.md", content=commands_page()))
    files.append(File.generated(config, "python.md", content=python_page()))
    return files


def commands_page() -> str:
    top = root()
    context = top.context_class(top, info_name="broadstreet", terminal_width=100)
    parts = ["# Commands", _block(top.get_help(context))]
    for name in top.list_commands(context):
        command = top.get_command(context, name)
        inner = command.context_class(command, info_name=name, parent=context)
        parts += [f"## `{name}`", _block(command.get_help(inner))]
    parts.append("Each method of `test` takes the keywords of its [Python function](python.md).")
    return "\n\n".join(parts)


def python_page() -> str:
    parts = ["# Python", "After `import broadstreet as bs`, these are all the public names."]
    parts.append("## Reading, workflows and results")
    for name in broadstreet.__all__:
        if callable(value := getattr(broadstreet, name)):
            parts += _entry(f"bs.{name}", value)
            for member in MEMBERS.get(name, ()):
                parts += _entry(f"{name}.{member}", getattr(value, member))
    for module in map(import_module, METHOD_PACKAGES):
        package = module.__name__.rpartition(".")[2]
        parts += [f"## `bs.{package}`", inspect.getdoc(module)]
        functions = [getattr(module, name) for name in module.__all__]
        for function in functions:
            parts += _entry(f"bs.{package}.{function.__name__}", function)
        returned = dict.fromkeys(inspect.signature(f).return_annotation for f in functions)
        for kind in returned:
            if inspect.isclass(kind) and kind is not broadstreet.Result:
                parts += _entry(kind.__name__, kind)
        if package == "scan":
            parts += _entry("Cluster", import_module("broadstreet.scan._result").Cluster)
    return "\n\n".join(parts)


def _entry(name: str, value: object) -> list[str]:
    parts = [f"### `{name}`"]
    if not inspect.isclass(value):
        signature = inspect.signature(value)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        plain = inspect.Signature([p for p in bare if p.name != "self"])
        parts.append(f"`{name.rpartition('.')[2]}{plain}`")
    return [*parts, _block(inspect.getdoc(value) or "")]


def _block(text: str) -> str:
    return f"```text\n{text}\n```"
