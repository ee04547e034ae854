"""The one way to make a command: from a function's signature and docstring."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import typer
from typer.core import TyperCommand

from broadstreet._errors import InputError, flag
from broadstreet.cli.docstrings import read_docstring
from broadstreet.cli.files import READING, Reader, parse_columns, reading_options
from broadstreet.cli.groups import PLAIN
from broadstreet.cli.output import DEFAULT_HIDE_BELOW, Output
from broadstreet.cli.parameters import DEFAULT_SEED, Parameter, declare, parameters_of
from broadstreet.cli.terminal import on_first_compile, say_compiling
from broadstreet.cli.values import Values
from broadstreet.data.records import Records
from broadstreet.data.series import CountSeries
from broadstreet.formats.tables import user_path
from broadstreet.workflow.cluster import connect

_SECTIONS = ("Arguments", "Options", "Simulation", READING, "Output")
_COLUMN = typer.Option(
    "--column",
    metavar="ROLE=NAME",
    help="Name a column whose header is not recognised, as in date=onset. Repeat it for each.",
    rich_help_panel=READING,
)
_SCHEDULER = Parameter(
    "scheduler",
    "Simulate on this Dask cluster, as in tcp://HOST:8786. It gets counts and coordinates only.",
    Values.of(str),
    section="Simulation",
    placeholder="ADDRESS",
)
_OUTPUT = [
    Parameter(name, meaning, Values.of(kind), default, section="Output", placeholder=placeholder)
    for name, kind, default, placeholder, meaning in (
        ("json", bool, False, None, "Print the whole result as JSON, and nothing else."),
        ("out", str, None, "DIR", "Write report.html, result.json, tables and map layers here."),
        ("public", bool, False, None, "Leave out case locations and ids, and hide small counts."),
        ("hide_below", int, DEFAULT_HIDE_BELOW, None, "With --public, hide counts under this."),
    )
]


def command_from(
    function: Callable[..., Any], present: Callable[[Output, Any], int | None] = Output.present
) -> Any:
    """Make the command that reads a function's files, calls it and presents what it returns.

    Parameters annotated with Cases, Areas, CountSeries, Table or Neighbours are read from files.
    Those and other required positional parameters are arguments; the rest are options. A
    function may take --json, --out, --public or --hide-below itself, by having that keyword; one
    annotated `Output` gets them all. One with the keyword `executor` gets --scheduler.

    Args:
        function: Annotated, with a Google-style docstring.
        present: Prints and saves the outcome, and may return an exit status.
    """
    own = parameters_of(function)
    names = {parameter.name for parameter in own}
    reading = reading_options(own)
    everything = [*own, *reading, *(option for option in _OUTPUT if option.name not in names)]
    everything += [_SCHEDULER] if "executor" in inspect.signature(function).parameters else []

    def run(**typed: Any) -> None:
        given = _given(everything, typed)
        output = _output(given)
        output.check()
        passed = names | {option.name for option in reading}
        scheduler = given.get("scheduler")
        given = {name: value for name, value in given.items() if name in passed}
        with on_first_compile(say_compiling), connect(scheduler) as executor:
            data = Reader(own, given, parse_columns(typed.get("column") or ())).read()
            output.describe(v.ledger for v in data.values() if isinstance(v, Records | CountSeries))
            arguments = {name: value for name, value in given.items() if name in names} | data
            arguments |= {"executor": executor} if executor else {}
            if "seed" in names:
                arguments.setdefault("seed", DEFAULT_SEED)
            status = present(output, _call(function, arguments, output))
        raise typer.Exit(status or 0)

    declared = [parameter.as_argument() for parameter in own if parameter.positional]
    declared += [declare("column", list[str], _COLUMN)] if reading else []
    declared += [parameter.as_option() for parameter in everything if parameter.is_option]
    run.__signature__ = inspect.Signature(declared)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in declared}
    app = typer.Typer(**PLAIN)
    name, description = function.__name__.replace("_", "-"), read_docstring(function).description
    app.command(name, cls=_SectionedCommand, help=description)(run)
    return typer.main.get_command(app)


def _given(parameters: Sequence[Parameter], typed: Mapping[str, Any]) -> dict[str, Any]:
    """Return what the user set, converted; the names of files stay as text."""
    given = {}
    for parameter in parameters:
        name = parameter.name
        texts = [t for t in (typed.get(f"argument_{name}"), typed.get(name)) if t not in (None, [])]
        if len(texts) > 1:
            raise InputError(f"{name.upper()} and {flag(name)} are the same thing. Give one.")
        for text in texts:
            is_ready = parameter.files or not isinstance(text, str)
            given[name] = text if is_ready else parameter.values.parse(text, name)
    return given


def _output(given: Mapping[str, Any]) -> Output:
    if "hide_below" in given and not given.get("public"):
        raise InputError("--hide-below hides nothing without --public. Add --public.")
    if given.get("out") == "":
        raise InputError("--out is empty. Name a folder.")
    return Output(
        json=given.get("json", False),
        out=user_path(given["out"]) if "out" in given else None,
        public=given.get("public", False),
        hide_below=given.get("hide_below", DEFAULT_HIDE_BELOW),
    )


def _call(function: Callable[..., Any], arguments: dict[str, Any], output: Output) -> Any:
    signature = inspect.signature(function)
    wanting = [name for name, given in signature.parameters.items() if given.annotation is Output]
    bound = signature.bind_partial()
    bound.arguments.update(arguments | dict.fromkeys(wanting, output))
    return function(*bound.args, **bound.kwargs)


class _SectionedCommand(TyperCommand):
    """Lists a method's own options apart from those that every command has."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        labels = (
            str(p.metavar) if p.required else f"[{p.metavar}{'...' * (p.nargs < 0)}]"
            for p in self.params
            if p.param_type_name == "argument"
        )
        return [*labels, "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _SECTIONS}
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                sections["Arguments"].append(
                    (str(parameter.metavar), getattr(parameter, "help", ""))
                )
            elif record := parameter.get_help_record(ctx):
                sections[getattr(parameter, "rich_help_panel", None) or "Output"].append(record)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)
