"""The command line: arguments in, text out.

To add a command, write `commands/<name>.py` with `command = command_from(function)`, and give it
a line in `app.COMMANDS`. Nothing heavy is imported until a command is chosen.
"""

import sys
from collections.abc import Sequence

from broadstreet._version import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if list(sys.argv[1:] if arguments is None else arguments) == ["--version"]:
        print(f"broadstreet {__version__}")  # Typer imports its validators to parse even one flag.
        return 0
    from broadstreet.cli.app import run

    return run(arguments)
