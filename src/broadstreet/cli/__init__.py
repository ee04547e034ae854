"""The command line: arguments in, text out.

To add a command, write `commands/<name>.py` with `command = command_from(function)`, and give it
a line in `app.COMMANDS`. Nothing heavy is imported until a command is chosen.
"""

from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    from broadstreet.cli.app import run

    return run(arguments)
