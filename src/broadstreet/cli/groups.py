"""Groups of commands that load only the one that is chosen."""

from typing import Any

from typer.core import TyperGroup

from broadstreet._errors import InputError, suggestion
from broadstreet.cli.terminal import failures_as_messages

# Plain help, in which nothing is markup, fits any console and needs no slow import.
PLAIN: dict[str, Any] = {
    "add_completion": False,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 100},
}


class LazyGroup(TyperGroup):
    """Subclasses say which commands there are, how to load one and how to list them."""

    noun = "command"

    def names(self) -> list[str]:
        raise NotImplementedError

    def load(self, name: str) -> Any:
        raise NotImplementedError

    def sections(self) -> dict[str, list[tuple[str, str]]]:
        """Return the names and summaries to list under each heading."""
        raise NotImplementedError

    def hint(self, name: str) -> str:
        return suggestion(name, self.names())

    def list_commands(self, ctx: Any) -> list[str]:
        return self.names()

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        name = cmd_name.lower().replace("_", "-")
        if name not in self.names():
            raise InputError(
                f"There is no {self.noun} '{cmd_name}'.{self.hint(name)} "
                f"'{ctx.command_path} --help' lists them all."
            )
        return self.load(name)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, rows in self.sections().items():
            formatter.write_paragraph()
            formatter.write(heading + "\n")
            with formatter.indentation():
                formatter.write_dl(rows)

    def invoke(self, ctx: Any) -> Any:
        with failures_as_messages():  # before Typer can take Ctrl-C or a closed pipe for its own
            return super().invoke(ctx)
