"""The top-level command."""

from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from broadstreet._version import __version__
from broadstreet.cli.groups import PLAIN, LazyGroup
from broadstreet.cli.terminal import failures_as_messages, say, survive_code_pages

# Each is the `command` of the module of that name in `commands`.
COMMANDS = {
    "demo": "See the main job done on real data that come with broadstreet.",
    "investigate": "Run the methods that suit these data, for every disease, in one report.",
    "scan": "Find where and when the clusters are.",
    "test": "Run any single method. With no name, list them by question.",
    "satscan": "Run a SaTScan parameter file, and write its usual result files.",
    "monitor": "Run the daily check of every disease, with a history of signals.",
    "power": "Find what size of outbreak these data could detect.",
}


class _Commands(LazyGroup):
    def names(self) -> list[str]:
        return list(COMMANDS)

    def load(self, name: str) -> Any:
        return import_module(f"broadstreet.cli.commands.{name}").command

    def sections(self) -> dict[str, list[tuple[str, str]]]:
        return {"Commands:": list(COMMANDS.items())}

    def hint(self, name: str) -> str:
        from broadstreet.cli.commands.test import method_packages

        if name in method_packages():
            return f" Did you mean 'test {name}'?"
        if "." in name:
            return " Name a command before the file, such as investigate."
        return super().hint(name)


_app = typer.Typer(cls=_Commands, **PLAIN)


@_app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Are these cases clustered, where, since when, and how sure can we be?

    Start with 'broadstreet demo'. Add --help after any command for its options.
    """
    if version:
        say(f"broadstreet {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        say(context.get_help())


def root() -> Any:
    """Return the whole command line, from which its reference can be generated."""
    return typer.main.get_command(_app)


def run(arguments: Sequence[str] | None) -> int:
    survive_code_pages()
    try:
        with failures_as_messages():
            root().main(arguments, prog_name="broadstreet", windows_expand_args=False)
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0
