"""The one way to make a command: from a function's signature and docstring."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import typer

from broadstreet._errors import InputError, flag
from broadstreet.cli.docstrings import read_docstring
from broadstreet.cli.files import READING, Reader, parse_columns, reading_options
from broadstreet.cli.groups import PLAIN
from broadstreet.cli.output import DEFAULT_HIDE_BELOW, Output
from broadstreet.cli.parameters import DEFAULT_SEED, Parameter, declare, parameters_of
from broadstreet.cli.terminal import on_first_compile, say_compiling
from broadstreet.cli.usage import SPACES, Command, missing
from broadstreet.cli.values import Values
from broadstreet.data.areas import Areas
from broadstreet.data.records import Records
from broadstreet.data.series import CountSeries
from broadstreet.formats.tables import user_path
from broadstreet.workflow.cluster import connect

_COLUMN = typer.Option(
    "--column",
    metavar="ROLE=HEADER",
    help='Name a column that is not recognised, as in "date=Sick on". Repeat it for each.',
    rich_help_panel=READING,
)
# Methods for areas take those first. With this, they take the same words as the other commands.
_AREAS_SECOND = typer.Option(
    "--areas",
    metavar="FILE",
    help="The areas, if the first file is a line list.",
    rich_help_panel="Options",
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
    function: Callable[..., Any],
    present: Callable[[Output, Any], int | None] = Output.present,
    elsewhere: Callable[[str], str] | None = None,
) -> Any:
    """Make the command that reads a function's files, calls it and presents what it returns.

    Parameters annotated with Cases, Areas, CountSeries, Table or Neighbours are read from files.
    Those and other required positional parameters are arguments; the rest are options. A
    function may take --json, --out, --public or --hide-below itself, by having that keyword; one
    annotated `Output` gets them all. One with the keyword `executor` gets --scheduler.

    Args:
        function: Annotated, with a Google-style docstring.
        present: Prints and saves the outcome, and may return an exit status.
        elsewhere: Given an option that the command lacks, may say where it can be set.
    """
    own = parameters_of(function)
    names = {parameter.name for parameter in own}
    if areas_first := own[0].kind is Areas and "cases" in names:
        own[0] = replace(own[0], default=None)
    reading = reading_options(own)
    everything = [*own, *reading, *(option for option in _OUTPUT if option.name not in names)]
    everything += [_SCHEDULER] if "executor" in inspect.signature(function).parameters else []

    def run(**typed: Any) -> None:
        if areas_first and not _put_areas_first(typed, f"argument_{own[0].name}"):
            raise missing(command.params[0])
        given = _given(everything, typed)
        output = _output(given)
        output.check()
        passed = names | {option.name for option in reading}
        scheduler = given.get("scheduler")
        given = {name: value for name, value in given.items() if name in passed}
        reader = Reader(own, given, parse_columns(typed.get("column") or ()))
        with on_first_compile(say_compiling), connect(scheduler) as executor, _diagnosed(reader):
            data = reader.read()
            output.describe(v.ledger for v in data.values() if isinstance(v, Records | CountSeries))
            arguments = {name: value for name, value in given.items() if name in names} | data
            arguments |= {"executor": executor} if executor else {}
            if "seed" in names:
                arguments.setdefault("seed", DEFAULT_SEED)
            status = present(output, _call(function, arguments, output))
        raise typer.Exit(status or 0)

    declared = [parameter.as_argument() for parameter in own if parameter.positional]
    declared += [declare("areas_second", str, _AREAS_SECOND)] if areas_first else []
    declared += [declare("column", list[str], _COLUMN)] if reading else []
    declared += [parameter.as_option() for parameter in everything if parameter.is_option]
    run.__signature__ = inspect.Signature(declared)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in declared}
    app = typer.Typer(**PLAIN)
    name, description = function.__name__.replace("_", "-"), read_docstring(function).description
    app.command(name, cls=Command, help=description)(run)
    command: Any = typer.main.get_command(app)
    command.elsewhere = elsewhere
    return command


def _put_areas_first(typed: dict[str, Any], first: str) -> bool:
    """Turn CASES --areas AREAS into AREAS --cases CASES. Return whether there are areas."""
    if (areas := typed["areas_second"]) is not None:
        if typed[first] is not None and typed["cases"] is not None:
            raise InputError(f"{typed[first]} is a file too many, beside --cases and --areas.")
        typed |= {first: areas, "cases": typed["cases"] or typed[first]}
    return typed[first] is not None


@contextmanager
def _diagnosed(reader: Reader) -> Iterator[None]:
    """A file in the wrong place fails in many ways, none of which names the cause."""
    try:
        yield
    except InputError as error:
        if mix_up := reader.mix_up():
            raise InputError(mix_up) from None
        if reader.has_stray_word():
            raise InputError(f"{error} {SPACES}") from None
        raise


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
