"""The command line: arguments in, text out.

To add a command, write `commands/<name>.py` with `command = command_from(function)`, and give it
a line in `app.COMMANDS`. Nothing heavy is imported until a command is chosen.
"""

import gc
import sys
from collections.abc import Sequence

from broadstreet._version import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if list(sys.argv[1:] if arguments is None else arguments) == ["--version"]:
        print(f"broadstreet {__version__}")  # Typer imports its validators to parse even one flag.
        return 0
    is_program = arguments is None
    if is_program:
        # Importing pandas and Numba makes a great many lasting objects. Sweeping them often, and
        # again at exit, would take a good part of a short run.
        gc.set_threshold(200_000)
    from broadstreet.cli.app import run

    status = run(arguments)
    if is_program:
        gc.freeze()
    return status
