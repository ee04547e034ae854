"""A command's help, and what it says to a command line that it cannot parse."""

from collections.abc import Callable, Sequence
from typing import Any

import typer
from typer.core import TyperCommand

from broadstreet._errors import InputError, suggestion
from broadstreet.cli.files import READING, is_file

SPACES = (
    'Put quotes round anything with a space in it, as in --disease "Hepatitis A", and write '
    "lengths and lists without spaces, as in 5km."
)
_LAST_SECTIONS = ("Simulation", READING, "Output")
# What people type for an option whose spelling gives no clue.
_OTHER_NAMES = {
    "--adjust": "--strata",
    "--strata": "--adjust",
    "--exposure": "--factor",
    "--population": "--areas",
    "--places": "--areas",
    "--from": "--start",
    "--to": "--end",
    "--simulations": "--replicates",
    "--permutations": "--replicates",
}


class Command(TyperCommand):
    """`elsewhere` may say where an option that this command lacks can be set."""

    allow_extra_args = True  # so that they get a message with a remedy
    elsewhere: Callable[[str], str] | None = None

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words, parameters = list(args), self.get_params(ctx)
        flags = [flag for p in parameters for flag in (*p.opts, *p.secondary_opts) if "--" in flag]
        for word in words[: words.index("--") if "--" in words else None]:
            if word.startswith("--") and (name := word.partition("=")[0]) not in flags:
                raise InputError(
                    f"There is no option {name} here.{self._hint(name, flags)} "
                    f"'{ctx.command_path} --help' lists them all."
                )
        _check_quotes(words)
        try:
            extra = super().parse_args(ctx, args)
        except typer.BadParameter as error:  # Values are parsed later, so this one is missing.
            raise missing(error.param) from None
        if extra and is_file(extra[0]) and "--areas" in flags and "--areas" not in words:
            raise InputError(f"{extra[0]} is a file too many. For areas, put --areas before it.")
        if extra:
            raise InputError(f"'{extra[0]}' belongs to no option. {SPACES}")
        return extra

    def _hint(self, name: str, flags: Sequence[str]) -> str:
        if self.elsewhere and (advice := self.elsewhere(name)):
            return f" {advice}"
        if (other := _OTHER_NAMES.get(name)) in flags:
            return f" Did you mean '{other}'?"
        # The dashes alone would make any two short options alike.
        return suggestion(name[2:], [flag[2:] for flag in flags]).replace(" '", " '--")

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        labels = (
            str(p.metavar) if p.required else f"[{p.metavar}{'...' * (p.nargs < 0)}]"
            for p in self.params
            if p.param_type_name == "argument"
        )
        return [*labels, "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """List a method's own options apart from those that every command has."""
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                row = (str(parameter.metavar), getattr(parameter, "help", ""))
                sections.setdefault("Arguments", []).append(row)
            elif record := parameter.get_help_record(ctx):
                heading = getattr(parameter, "rich_help_panel", None) or "Output"
                sections.setdefault(heading, []).append(record)
        own = [heading for heading in sections if heading not in _LAST_SECTIONS]
        for heading in (*own, *(last for last in _LAST_SECTIONS if last in sections)):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])


def missing(parameter: Any) -> InputError:
    label = parameter.metavar if parameter.param_type_name == "argument" else parameter.opts[0]
    return InputError(f"{label} is needed. {parameter.help}")


def _check_quotes(words: Sequence[str]) -> None:
    """Notice a file's name that the shell has split at its spaces."""
    for first, word in enumerate(words):
        for last in range(first + 2, len(words) + 1):
            if is_file(name := " ".join(words[first:last])) and not is_file(word):
                raise InputError(f'The name of a file has spaces. Put it in quotes: "{name}"')
