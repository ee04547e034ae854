"""`broadstreet monitor`: the daily run."""

from concurrent.futures import Executor
from dataclasses import replace

from broadstreet._errors import InputError
from broadstreet.cli.builder import command_from
from broadstreet.cli.output import Output, say_json
from broadstreet.cli.terminal import say, tell
from broadstreet.formats.tables import user_path
from broadstreet.workflow.monitor import run
from broadstreet.workflow.monitor.config import write_example

NEW_SIGNAL = 3
CHECK_FAILED = 4


def monitor(
    config: str,
    *,
    output: Output,
    as_of: str | None = None,
    replay: tuple[str, str] | None = None,
    init: bool = False,
    exit_on_signal: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
) -> int:
    """Check each disease for clusters that reach the present, and keep a history of the signals.

    Meant for a scheduler to run daily. CONFIG needs only two lines: cases = "cases.csv" and
    out = "runs". The exit status is 4 if some disease could not be checked. With --public, what
    may be published goes into the subfolder 'public'.

    Args:
        config: The configuration, a TOML file. With --init, by default monitor.toml.
        as_of: The day to run, as 2024-03-31; by default today. Later cases are ignored.
        replay: Show what would have been signalled on these days. The history is left alone.
        init: Write a configuration with every setting explained, and stop.
        exit_on_signal: Exit with status 3 if there is a new signal.
    """
    if init:
        path = user_path(config or "monitor.toml")
        write_example(path)
        tell(f"Wrote {path}. Name your file of cases in it, then run: broadstreet monitor {path}")
        return 0
    if not config:
        raise InputError("Name a configuration file, or write one with: broadstreet monitor --init")
    result = run.monitor(
        config,
        as_of=as_of,
        replay=replay,
        out=output.out,
        public=output.public,
        hide_below=output.hide_below,
        workers=workers,
        executor=executor,
    )
    output.describe(replace(ledger, warnings=()) for ledger in result.inputs)
    for warning in result.warnings:
        tell(warning, "Warning")
    if not output.json:
        say(result._text())
    tell(str(result.report), "Report")
    if output.json:
        say_json(result.to_dict())
    if exit_on_signal and result.new_signals:
        return NEW_SIGNAL
    return CHECK_FAILED if result.failures else 0


def _elsewhere(option: str) -> str:
    if option in ("--date", "--end"):
        return "Did you mean '--as-of'?"
    return "The files, and how diseases are watched, are set in the configuration."


command = command_from(monitor, lambda _, status: status, _elsewhere)
# What a signature cannot say.
_parameters = {parameter.name: parameter for parameter in command.params}
_parameters["argument_config"].required, _parameters["argument_config"].default = False, ""
_parameters["as_of"].metavar = "DATE"
_parameters["replay"].metavar = "FROM TO"
_parameters["out"].help = "A folder for the reports, in place of 'out'. The history stays put."
