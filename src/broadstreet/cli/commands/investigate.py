"""`broadstreet investigate`: the methods that suit these data, in one report."""

import inspect
from pathlib import Path

from broadstreet.cli.builder import command_from
from broadstreet.cli.output import Output, say_json
from broadstreet.cli.terminal import say, tell
from broadstreet.scan import space_time
from broadstreet.workflow.investigate.result import Investigation
from broadstreet.workflow.investigate.run import investigate


def show(output: Output, result: Investigation) -> tuple[Investigation, Path | None]:
    """Print the findings and write the report. Return the form that was shown, and the path."""
    shown = result.public(output.hide_below) if output.public else result
    output.remark(shown.inputs, (), shown.warnings)
    if not output.json:
        say(shown._text())
    return shown, None if output.out is None else shown.save(output.out)


def _present(output: Output, result: Investigation) -> None:
    output.remark((), result.notes, ())
    shown, report = show(output, result)
    if report is not None:
        tell(str(report), "Report")
    elif not output.json:
        tell("For the report, with its maps and charts, add --out FOLDER.")
    if output.json:
        say_json(shown.to_dict())


def _elsewhere(option: str) -> str:
    is_of_scan = option[2:].replace("-", "_") in inspect.signature(space_time).parameters
    return "It belongs to 'broadstreet scan'." if is_of_scan else ""


command = command_from(investigate, _present, _elsewhere)
