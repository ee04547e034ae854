"""A function's parameters as the arguments and options of a command."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from broadstreet._errors import flag
from broadstreet.cli.docstrings import SHARED_HELP, read_docstring
from broadstreet.cli.values import Values, members
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.neighbours import Neighbours
from broadstreet.data.series import CountSeries
from broadstreet.data.table import Table

# A parameter that accepts several of these is read as the first.
FILE_KINDS = (CountSeries, Cases, Areas, Table, Neighbours)
REQUIRED = inspect.Parameter.empty
DEFAULT_SEED = 1

_SIMULATION = ("replicates", "seed", "workers")
_PLACES = ("place", "source")


@dataclass(frozen=True)
class Parameter:
    """One thing that the user can set."""

    name: str
    help: str
    values: Values
    default: Any = None
    files: tuple[type, ...] = ()  # what it accepts among FILE_KINDS
    positional: bool = False  # is it an argument? An optional file is an option as well.
    many: bool = False
    first: bool = False
    section: str = "Options"
    placeholder: str | None = None
    pair: bool = False  # takes two words, as --replay FROM TO does

    @property
    def kind(self) -> type | None:
        return self.files[0] if self.files else None

    @property
    def is_option(self) -> bool:
        """A second file may be given either way, unless its name would tell nothing."""
        is_named = self.default is not REQUIRED and not self.many and len(self.name) > 1
        return not self.positional or (is_named and not self.first)

    def as_argument(self) -> inspect.Parameter:
        declared = typer.Argument(metavar=self.name.upper(), help=self._help(), show_default=False)
        default = REQUIRED if self.default is REQUIRED else None
        return declare(f"argument_{self.name}", list[str] if self.many else str, declared, default)

    def as_option(self) -> inspect.Parameter:
        """Every option is None unless given, so that the function's own defaults apply."""
        name, switch = flag(self.name), self.values.is_switch and not self.files
        if switch and self.default is not False:
            name += f"/--no-{name[2:]}"
        placeholder = self.placeholder or ("FILE" if self.files else self.values.placeholder)
        declared = typer.Option(
            name,
            metavar=None if switch else placeholder,
            help=f"The same as {self.name.upper()}." if self.positional else self._help(),
            show_default=False,
            rich_help_panel=self.section,
        )
        default = REQUIRED if self.default is REQUIRED else None
        kind = bool if switch else tuple[str, str] if self.pair else str
        return declare(self.name, kind, declared, default)

    def _help(self) -> str:
        facts = []
        if self.values.choices:
            facts.append(" | ".join(map(str, self.values.choices)))
        if isinstance(self.default, str | int | float) and self.default is not False:
            facts.append(f"default: {self.default}")
        return f"{self.help} [{'; '.join(facts)}]" if facts else self.help


def declare(name: str, kind: Any, declared: Any, default: Any = None) -> inspect.Parameter:
    """Describe a parameter in the way that Typer reads."""
    annotation = Annotated[kind | None, declared]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def parameters_of(function: Callable[..., Any]) -> list[Parameter]:
    """Return the parameters that a file or typed text can supply. Others are for Python alone."""
    meanings = SHARED_HELP | read_docstring(function).arguments
    found: list[Parameter] = []
    for name, given in inspect.signature(function).parameters.items():
        files = tuple(kind for kind in FILE_KINDS if kind in members(given.annotation))
        values = Values.of(given.annotation)
        if not (files or values) or given.kind is given.VAR_KEYWORD:
            continue
        many = given.kind is given.VAR_POSITIONAL
        default = DEFAULT_SEED if name == "seed" else None if many else given.default
        positional = given.kind is not given.KEYWORD_ONLY and (bool(files) or default is REQUIRED)
        section = "Simulation" if name in _SIMULATION else "Options"
        meaning = meanings.get(name, "")
        own = (name, meaning, values, default, files, positional, many, not found, section)
        pair = tuple[str, str] in members(given.annotation)
        found.append(Parameter(*own, "PLACE" if name in _PLACES else None, pair))
    return found
