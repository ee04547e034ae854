"""`broadstreet satscan`: a stand-in for SaTScan's batch program."""

import re
from collections.abc import Sequence
from typing import Any

from broadstreet._errors import InputError
from broadstreet.cli.builder import command_from
from broadstreet.cli.output import Output
from broadstreet.cli.terminal import tell
from broadstreet.scan._result import ScanResult
from broadstreet.workflow.satscan import KEY_OF_FLAG, run_and_write


def satscan(
    file: str,
    *,
    output: Output,
    results_file: str | None = None,
    changes: str = "",
    seed: int | None = None,
    workers: int | None = None,
) -> ScanResult:
    """Run a SaTScan parameter file, and write its results file and tables in SaTScan's layout.

    Any key can be changed as on SaTScan's own command line, as in --EndDate 2024/3/31. A setting
    that would change the answer and is not supported is refused by name. No e-mail is ever sent.

    Args:
        file: The parameter file (.prm).
        results_file: Where to write the results, in place of ResultsFile; also -o.
    """
    pairs = (line.partition("=") for line in changes.splitlines())
    changed = {key: value for key, _, value in pairs}
    result, written = run_and_write(file, results_file, changed, seed, workers)
    tell(str(written), "Results file")
    if output.public:
        tell("--public does not apply to SaTScan's files, which hold places and counts.", "Warning")
    return result


def _gather_changes(arguments: Sequence[str]) -> list[str]:
    """Fold every --Key VALUE into the one option --changes. Our own options have no capitals."""
    kept, changes, rest = [], [], iter(arguments)
    for argument in rest:
        if not re.match("--[A-Z]", argument):
            kept.append("--results-file" if argument == "-o" else argument)
        elif "=" in argument:
            changes.append(argument[2:])
        elif (value := next(rest, None)) is not None:
            changes.append(f"{argument[2:]}={value}")
        else:
            raise InputError(f"{argument} needs a value after it.")
    return ["--changes", "\n".join(changes), *kept] if changes else kept


def _elsewhere(option: str) -> str:
    key = KEY_OF_FLAG.get(option[2:], "")
    if key.isalpha():
        return f"SaTScan's key for it is --{key}."
    return "Write SaTScan's keys with their capitals, as in --EndDate."


def _command() -> Any:
    made = command_from(satscan, elsewhere=_elsewhere)
    next(option for option in made.params if option.name == "changes").hidden = True
    parse = made.parse_args
    made.parse_args = lambda context, arguments: parse(context, _gather_changes(arguments))
    return made


command = _command()
