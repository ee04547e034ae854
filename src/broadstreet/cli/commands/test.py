"""`broadstreet test METHOD`: a command for every function of the method packages."""

import ast
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import typer

from broadstreet._packages import METHOD_PACKAGES
from broadstreet.cli.docstrings import read_docstring
from broadstreet.cli.groups import PLAIN, LazyGroup
from broadstreet.cli.terminal import say


@cache
def method_packages() -> dict[str, str]:
    """Return the package of each method, by the name of its command."""
    return {
        name.replace("_", "-"): package for package in METHOD_PACKAGES for name in _exports(package)
    }


def _exports(package: str) -> list[str]:
    """Read `__all__` from the source, since importing every package to find one method is slow."""
    source = find_spec(package).loader.get_source(package)  # type: ignore[union-attr]
    for statement in ast.parse(source or "").body:
        match statement:
            case ast.Assign(targets=[ast.Name(id="__all__")], value=ast.List() as names):
                return list(ast.literal_eval(names))
    return list(import_module(package).__all__)


def _row(function: Callable[..., Any]) -> tuple[str, str]:
    return function.__name__.replace("_", "-"), read_docstring(function).summary


class _Methods(LazyGroup):
    noun = "method"

    def names(self) -> list[str]:
        return list(method_packages())

    def hint(self, name: str) -> str:
        if "." in name:
            return " Name the method before the file."
        return super().hint(name)

    def load(self, name: str) -> Any:
        from broadstreet.cli.builder import command_from

        return command_from(getattr(import_module(method_packages()[name]), name.replace("-", "_")))

    def sections(self) -> dict[str, list[tuple[str, str]]]:
        return {
            question: [_row(function) for function in functions]
            for package in METHOD_PACKAGES
            for question, functions in import_module(package)._QUESTIONS.items()
        }


_app = typer.Typer(name="test", cls=_Methods, subcommand_metavar="METHOD FILE [FILE]", **PLAIN)


@_app.callback(invoke_without_command=True)
def _list_methods(context: typer.Context) -> None:
    """Run any single method. Add --help after a method's name for its formula and options."""
    if context.invoked_subcommand is None:
        say(context.get_help())


command = typer.main.get_command(_app)
